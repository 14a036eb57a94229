//! `expand`: a call becomes a copy of its callee.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::editor::Editor;
use super::request::{Refusal, Request, Verdict, require};
use crate::base::ids::{Block, Function, Temp};
use crate::ir::{ENTRY, Name};
use crate::ssa::{Code, CodeBlock, Kind, Node};

/// A function that may be copied, as it was when the rules saw it.
pub struct Body {
    code: Code,
    /// What a copy costs of the caller's budget.
    size: usize,
    /// The program has one call of it, so to copy it is to move it.
    is_called_once: bool,
}

impl Body {
    /// What edits have left unused is not copied: it counts for nothing, and would multiply with each round.
    pub fn new(code: &Code, is_called_once: bool) -> Self {
        let code = code.compacted();
        let cells = code.frames.iter().map(|frame| frame.cells.len()).sum();
        Self { size: code.size().max(cells), code, is_called_once }
    }
}

pub type Bodies = FxHashMap<Function, Body>;

impl Editor<'_> {
    /// The requests are in the order of their calls.
    pub fn expand_all(&mut self, requests: &[Request], bodies: &Bodies) -> Vec<Verdict> {
        let mut accepted: Vec<(Temp, &Code)> = Vec::new();
        let mut accept = |request: &Request| {
            let call = request.temp(0);
            let callee = self.code.kind(call).callee().and_then(|callee| callee.function());
            let callee = callee.ok_or(Refusal::Because("this is no call of a function"))?;
            // The collector relies on finding some of the runtime in frames of its own.
            require(!self.context.tables.signatures[callee].never_inline, "the callee must keep a frame of its own")?;
            let body = bodies.get(&callee).ok_or(Refusal::Budget)?;
            if accepted.last().is_some_and(|&(last, _)| last == call) {
                return Err(Refusal::Needless);
            }
            self.budget.take_in(body.size, body.is_called_once)?;
            accepted.push((call, &body.code));
            Ok(())
        };
        let verdicts = requests.iter().map(&mut accept).collect();
        // From the last, each split of a block moves only the statements up to the next call.
        accepted.into_iter().rev().for_each(|(call, callee)| self.splice(call, callee));
        verdicts
    }

    fn splice(&mut self, call: Temp, callee: &Code) {
        let code = &mut *self.code;
        let Node { block, site, operands: arguments, .. } = code.nodes[call].clone();
        let position = code.blocks[block].body.iter().rposition(|&temp| temp == call).expect("it is in its block");
        let after = code.split_block(block, position + 1);
        code.blocks[block].body.pop();
        let (blocks, frames, shapes) = (code.blocks.len(), code.frames.len(), code.shapes.len());
        code.frames.extend(callee.frames.iter().cloned());
        code.shapes.extend(callee.shapes.iter().cloned());
        code.blocks[block].successors[0] = ENTRY + blocks;

        let mut names: IndexVec<Temp, Temp> = index_vec![call; callee.nodes.len()];
        for (temp, node) in callee.nodes.iter_enumerated().filter(|(_, node)| node.kind.is_constant()) {
            names[temp] = code.constant(match node.kind {
                Kind::Address(Name::Frame(frame)) => Kind::Address(Name::Frame(frame + frames)),
                other => other,
            });
        }
        for (&parameter, argument) in callee.parameters.iter().zip(arguments) {
            names[parameter] = argument;
            if !code.kind(argument).is_constant() {
                code.nodes[argument].variable = code.nodes[argument].variable.or(callee.nodes[parameter].variable);
            }
        }
        callee.members().zip(code.nodes.len()..).for_each(|((temp, _), number)| names[temp] = Temp::new(number));
        // The runtime has no lines of its own in the program's line table.
        let own_site = self.context.tables.signatures[callee.function].in_runtime.then_some(site);
        for (_, original) in callee.members() {
            let mut node =
                Node { block: original.block + blocks, site: own_site.unwrap_or(original.site), ..original.clone() };
            node.map_inputs(|input| names[input]);
            match &mut node.kind {
                Kind::New(shape) => *shape += shapes,
                Kind::Call { is_tail, .. } => *is_tail = false,
                _ => {}
            }
            code.nodes.push(node);
        }
        let mut results = smallvec::SmallVec::new();
        for original in &callee.blocks {
            let rename = |temps: &[Temp]| temps.iter().map(|&temp| names[temp]).collect();
            let copy = code.blocks.push(CodeBlock {
                phis: rename(&original.phis),
                body: rename(&original.body),
                exit: names[original.exit],
                successors: original.successors.iter().map(|&next: &Block| next + blocks).collect(),
                predecessors: original.predecessors.iter().map(|&from| from + blocks).collect(),
                rare: original.rare,
            });
            if callee.kind(original.exit) == Kind::Return {
                results.extend(code.nodes[names[original.exit]].operands.iter().copied());
                code.blocks[after].predecessors.push(copy);
                code.end_with_jump(copy, after);
            }
        }
        // The call's number goes on as that of its result.
        let has_result = callee.result.is_some();
        code.nodes[call] = Node {
            kind: if has_result { Kind::Phi } else { Kind::Gone },
            operands: results,
            block: after,
            ..code.nodes[call]
        };
        code.blocks[after].phis.extend(has_result.then_some(call));
    }
}
