//! The page's data about a frame and its roots.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use crate::allocate::Location;
use crate::code::{Role, Slot};
use crate::inspect::liveness::Liveness;
use crate::inspect::subject::Compiled;

pub fn describe(compiled: &Compiled, liveness: &Liveness) -> Json {
    let size = compiled.allocated.frame.size;
    json!({ "size": size, "cells": cells(compiled), "safepoints": safepoints(compiled, liveness) })
}

/// From the highest address down. A spill slot has no label, since the values say which slot is theirs.
fn cells(compiled: &Compiled) -> Json {
    let (subject, procedure) = (compiled.subject, &compiled.lowered.procedure);
    let (frame, code, target) = (&compiled.allocated.frame, &compiled.allocated.code, &subject.machine.target);
    let mut cells = BTreeMap::new();
    let mut add = |offset: i32, kind: &str, label: &str, variable: Option<usize>| {
        cells.insert(offset, json!({ "offset": offset, "kind": kind, "label": label, "variable": variable }));
    };
    let argument = |position: usize| format!("argument {}", target.registers.arguments.len() + position + 1);
    let records_start = compiled.selected.frame_offsets.first().copied().unwrap_or(code.fixed_bytes);
    for (position, offset) in (0..records_start).step_by(target.word as usize).enumerate() {
        add(offset, "outgoing", &argument(position), None);
    }
    for (record, start) in procedure.frames.iter().zip(&compiled.selected.frame_offsets) {
        for &(class, offset) in &record.cells {
            let class = &subject.build.tables.classes[class];
            let kind = if class.variable.is_some() { "escaping" } else { "link" };
            add(start + offset, kind, &class.name, class.variable.map(usize::from));
        }
    }
    for offset in code.values.indices().filter_map(|value| compiled.slot_offset(value)) {
        add(offset, "spill", "", None);
    }
    frame.saved.iter().for_each(|&(register, offset)| add(offset, "saved", subject.register_name(register), None));
    if frame.link.is_some() || frame.pushed > 0 {
        add(frame.return_address, "return", frame.link.map_or("", |link| subject.register_name(link)), None);
    }
    for (_, instr) in code.instrs() {
        if let Role::Reload(slot @ Slot::Incoming(position)) = instr.role {
            add(frame.offset(slot, true), "incoming", &argument(position), None);
        }
    }
    cells.into_values().rev().collect()
}

fn safepoints(compiled: &Compiled, liveness: &Liveness) -> Json {
    let (maps, references) = (&compiled.allocated.maps, &liveness.live_references);
    let safepoints = compiled.allocated.code.instrs().filter_map(|(_, instr)| {
        let Role::Call { callee, .. } = instr.role else { return None };
        let (mut registers, mut offsets) = (Vec::new(), Vec::new());
        for &root in &maps[maps.binary_search_by_key(&instr.id, |map| map.call).ok()?].roots {
            match root {
                Location::Register(register) => registers.push(register.index()),
                Location::Frame(offset) => offsets.push(offset),
            }
        }
        let later = &references[references.partition_point(|&(call, _)| call < instr.id)..];
        let values = later.iter().take_while(|&&(call, _)| call == instr.id).map(|(_, value)| value.index());
        Some(json!({
            "callee": compiled.subject.callee_name(callee),
            "site": instr.site.index(),
            "registers": registers,
            "offsets": offsets,
            "values": values.collect::<Vec<_>>(),
        }))
    });
    safepoints.collect()
}
