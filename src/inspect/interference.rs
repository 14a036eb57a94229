//! `dump interference`: which values cannot share a register, and where each went.

use index_vec::{IndexVec, index_vec};

use super::dot;
use super::liveness::Liveness;
use super::subject::Compiled;
use crate::allocate::Home;
use crate::base::diagnostic::Result;
use crate::base::ids::Value;

const AFTER_SPILLING: &str = "too many values are live at once, so this is the graph after spilling";

pub fn text(compiled: &Compiled) -> Result<String> {
    let liveness = Liveness::new(compiled)?;
    let mut neighbours: IndexVec<Value, Vec<&str>> = index_vec![Vec::new(); liveness.values.len()];
    for &(low, high) in &liveness.interferes {
        neighbours[low].push(&compiled.names[high]);
        neighbours[high].push(&compiled.names[low]);
    }
    let remark = if liveness.is_after_spilling { format!(" ({AFTER_SPILLING})") } else { String::new() };
    let mut text = format!("function {}{remark}\n", compiled.name());
    for value in liveness.virtual_values() {
        let life = &liveness.values[value];
        text += &format!("    {}: {}", compiled.names[value], compiled.home(value));
        text.extend(life.spill_cost.map(|cost| format!("; spill cost {cost}")));
        text.extend((life.clobbered > 0).then_some("; live across a call"));
        text.extend(
            (!neighbours[value].is_empty()).then(|| format!("; interferes with {}", neighbours[value].join(" "))),
        );
        text.push('\n');
    }
    Ok(text)
}

/// The machine's own registers are left out.
pub fn graph(compiled: &Compiled) -> Result<Vec<String>> {
    let (liveness, function) = (Liveness::new(compiled)?, compiled.function);
    let node = |value: Value| {
        let label = dot::quote(&format!("{}\n{}\n", compiled.names[value], compiled.home(value)));
        let style = match compiled.allocated.homes[value] {
            Home::Register(register) => format!("style=filled, fillcolor={}", dot::colour(register.index())),
            _ => "shape=box, style=dashed".into(),
        };
        format!("{function}_{value} [label={label}, {style}]")
    };
    let remark = liveness.is_after_spilling.then(|| format!("{function} [shape=plain, label=\"{AFTER_SPILLING}\"]"));
    let edges = liveness.interferes.iter().filter(|&&(low, _)| liveness.code.register(low).is_none());
    let edges = edges.map(|(low, high)| format!("{function}_{low} -- {function}_{high}"));
    Ok(remark.into_iter().chain(liveness.virtual_values().map(node)).chain(edges).collect())
}
