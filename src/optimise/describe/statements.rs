//! The relations about statements and values.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::lists::Lists;
use super::source::Source;
use super::values::{operator, rows, symbol, text};
use super::whole::names_of;
use crate::base::ids::Temp;
use crate::ir::{Callee, LENGTH, Name, Op, Ty};
use crate::optimise::context::Context;
use crate::rules::Rows;
use crate::ssa::{Code, Kind, Node};

pub fn source(name: &str) -> Option<Source> {
    Some(Source::Statements(match name {
        "located" => |code, lists, _| {
            let mut all = Vec::with_capacity(lists.all.len());
            for (block, id) in code.blocks.iter().zip(0..) {
                let row = |(temp, position): (Temp, u32)| [temp.raw(), id, position, kind(code.kind(temp))];
                all.extend(block.body.iter().copied().zip(0..).map(row));
                all.push(row((block.exit, block.body.len() as u32)));
            }
            Rows::from_arrays(all)
        },
        "home" => |code, lists, _| each_value(code, lists, |temp, node| Some([temp, node.block.raw()])),
        "follows" => |code, _, _| {
            let pairs = code.blocks.iter().flat_map(|block| block.statements().skip(1).zip(&block.body));
            rows(pairs.map(|(temp, previous)| [temp.raw(), previous.raw()]))
        },
        "computed_from" => computed_from,
        "temp_site" => |code, lists, _| each(code, &lists.all, |temp, node| Some([temp, node.site.raw()])),
        "as_statement" => {
            |code, lists, _| each(code, &lists.all, |temp, node| (node.kind != Kind::Phi).then_some([temp, temp]))
        }
        "temp_type" => |code, lists, _| each_value(code, lists, |temp, node| Some([temp, type_name(node.ty?)])),
        "temp_variable" => |code, lists, _| each_value(code, lists, |temp, node| Some([temp, node.variable?.raw()])),

        "literal" => {
            |code, _, _| rows(constants(code).filter_map(|temp| Some([temp.raw(), code.value_of(temp)? as u32])))
        }
        "literal_text" => |code, _, context| {
            rows(strings(code).map(|(temp, it)| [temp, text(&String::from_utf8_lossy(&context.tables.strings[it]))]))
        },
        "literal_size" => {
            |code, _, context| rows(strings(code).map(|(temp, it)| [temp, context.tables.strings[it].len() as u32]))
        }
        "parameter" => {
            |code, _, _| rows(code.parameters.iter().zip(0..).map(|(temp, position)| [temp.raw(), position]))
        }
        "operation" => |code, lists, _| {
            each(code, &lists.operations, |temp, node| {
                let op = match node.kind {
                    Kind::NaturalQuotient => symbol!("divu"),
                    Kind::Inside => symbol!("inside"),
                    other => operator(binary(other)?),
                };
                Some([temp, op, node.operands[0].raw(), node.operands[1].raw()])
            })
        },
        "either_order" => |code, lists, _| {
            several(code, &lists.operations, |temp, node, all| {
                if let Some(op) = binary(node.kind).filter(|op| op.commutes()).map(operator) {
                    let [one, other] = [0, 1].map(|side| node.operands[side].raw());
                    all.push([temp, op, one, other]);
                    all.extend((one != other).then_some([temp, op, other, one]));
                }
            })
        },
        "unary" => |code, lists, _| {
            each(code, &lists.unary, |temp, node| {
                let op = match node.kind {
                    Kind::Load(access) if access.class == LENGTH => symbol!("length"),
                    Kind::Convert(conversion) => text(conversion.name()),
                    Kind::Cast => symbol!("cast"),
                    _ => return None,
                };
                Some([temp, op, node.operands[0].raw()])
            })
        },
        "selection" => |code, lists, _| {
            each(code, &lists.selections, |temp, node| match (node.kind, &node.operands[..]) {
                (Kind::Select(op), [a, b, yes, no]) => {
                    Some([temp, operator(op), a.raw(), b.raw(), yes.raw(), no.raw()])
                }
                _ => None,
            })
        },
        "phi" => |code, _, _| rows(phis(code).map(|(temp, node)| [temp, node.block.raw()])),
        "phi_size" => |code, _, _| rows(phis(code).map(|(temp, node)| [temp, node.operands.len() as u32])),
        "phi_argument" => |code, _, _| {
            rows(phis(code).flat_map(|(temp, node)| {
                let ways = code.blocks[node.block].predecessors.iter().zip(&node.operands).zip(0..);
                ways.map(move |((from, value), way)| [temp, way, from.raw(), node.block.raw(), value.raw()])
            }))
        },

        "check" => |code, lists, _| {
            each(code, &lists.tests, |temp, node| {
                if let Kind::Check(_, cause) = node.kind { Some([temp, text(cause.name())]) } else { None }
            })
        },
        "assumption" => |code, lists, _| {
            each(code, &lists.tests, |temp, node| matches!(node.kind, Kind::Assume(_) | Kind::Anchor).then_some([temp]))
        },
        "guarded_by" => |code, lists, _| each(code, &lists.guarded, |temp, node| Some([temp, node.guard?.raw()])),

        "load" => |code, lists, _| {
            each(code, &lists.accesses, |temp, node| {
                let Kind::Load(access) = node.kind else { return None };
                Some([temp, access.class.raw(), node.operands[0].raw(), access.offset as u32])
            })
        },
        "store" => |code, lists, _| {
            each(code, &lists.accesses, |temp, node| {
                let Kind::Store(access) = node.kind else { return None };
                Some([
                    temp,
                    access.class.raw(),
                    node.operands[0].raw(),
                    access.offset as u32,
                    node.operands.last()?.raw(),
                ])
            })
        },
        "indexed" => |code, lists, _| {
            each(code, &lists.accesses, |temp, node| {
                node.kind.access()?.is_indexed.then(|| [temp, node.operands[1].raw()])
            })
        },
        "cell_size" => |code, lists, context| {
            each(code, &lists.accesses, |temp, node| {
                Some([temp, node.kind.access()?.cell.size(context.tables.word) as u32])
            })
        },
        "next_access" => |code, lists, _| {
            let mut latest = FxHashMap::default();
            each(code, &lists.accesses, |temp, node| {
                let (earlier, block) = latest.insert(node.kind.access()?.class, (temp, node.block))?;
                (block == node.block).then_some([earlier, temp])
            })
        },
        "new_record" => |code, lists, _| {
            each(code, &lists.records, |temp, node| {
                if let Kind::New(shape) = node.kind { Some([temp, code.shapes[shape].size as u32]) } else { None }
            })
        },
        "initial_field" => |code, lists, _| {
            several(code, &lists.records, |temp, node, all| {
                let Kind::New(shape) = node.kind else { return };
                let fields = code.shapes[shape].fields.iter().zip(&node.operands);
                all.extend(fields.map(|(field, value)| [temp, field.class.raw(), value.raw()]));
            })
        },
        "frame_record" => |code, _, _| {
            let in_use = code.frames_in_use();
            let is_frame = |temp: &Temp| matches!(code.kind(*temp), Kind::Address(Name::Frame(frame)) if in_use[frame]);
            rows(constants(code).filter(is_frame).map(|temp| [temp.raw()]))
        },

        "call" => {
            |code, lists, _| each(code, &lists.calls, |temp, node| Some([temp, node.kind.callee()?.function()?.raw()]))
        }
        "named_call" => |code, lists, context| {
            several(code, &lists.calls, |temp, node, all| {
                let row = |name| [temp, text(name), node.operands.len() as u32];
                match node.kind.callee() {
                    Some(Callee::Function(callee)) => all.extend(names_of(&context.tables.signatures[callee]).map(row)),
                    Some(Callee::Service(service)) => all.push(row(service.label())),
                    None => {}
                }
            })
        },
        "argument" => |code, lists, _| {
            several(code, &lists.calls, |temp, node, all| {
                if node.kind.callee().is_some() {
                    all.extend(node.operands.iter().zip(0..).map(|(value, position)| [temp, position, value.raw()]));
                }
            })
        },
        _ => return None,
    }))
}

pub fn kind(kind: Kind) -> u32 {
    match kind {
        Kind::Cast => symbol!("cast"),
        Kind::Load(_) => symbol!("load"),
        Kind::Store(_) => symbol!("store"),
        Kind::New(_) => symbol!("new"),
        Kind::Call { .. } => symbol!("call"),
        Kind::Check(..) => symbol!("check"),
        Kind::Assume(_) | Kind::Anchor => symbol!("assume"),
        Kind::Jump => symbol!("jump"),
        Kind::Branch(_) => symbol!("branch"),
        Kind::Return => symbol!("return"),
        Kind::Unreachable => symbol!("unreachable"),
        _ => symbol!("arithmetic"),
    }
}

fn binary(kind: Kind) -> Option<Op> {
    if let Kind::Binary(op) = kind { Some(op) } else { kind.test() }
}

fn type_name(ty: Ty) -> u32 {
    static NAMES: LazyLock<[u32; 3]> = LazyLock::new(|| [Ty::Int, Ty::Ref, Ty::Word].map(|ty| text(ty.name())));
    NAMES[ty as usize]
}

/// At most one row for each of `temps`.
fn each<const N: usize>(code: &Code, temps: &[Temp], mut row: impl FnMut(u32, &Node) -> Option<[u32; N]>) -> Rows {
    several(code, temps, |temp, node, all| row(temp, node).into_iter().for_each(|row| all.push(row)))
}

fn several<const N: usize>(code: &Code, temps: &[Temp], mut add: impl FnMut(u32, &Node, &mut Vec<[u32; N]>)) -> Rows {
    let mut all = Vec::with_capacity(temps.len());
    temps.iter().for_each(|&temp| add(temp.raw(), &code.nodes[temp], &mut all));
    Rows::from_arrays(all)
}

/// At most one row for each constant, parameter, phi and statement.
fn each_value<const N: usize>(code: &Code, lists: &Lists, row: impl FnMut(u32, &Node) -> Option<[u32; N]>) -> Rows {
    each(code, &[&constants(code).collect::<Vec<_>>()[..], &code.parameters, &lists.all].concat(), row)
}

fn constants(code: &Code) -> impl Iterator<Item = Temp> {
    let mut constants: Vec<_> = code.constants().map(|(_, temp)| temp).collect();
    constants.sort_unstable();
    constants.into_iter()
}

fn strings(code: &Code) -> impl Iterator<Item = (u32, crate::ir::Literal)> {
    constants(code).filter_map(|temp| {
        if let Kind::Address(Name::String(it)) = code.kind(temp) { Some((temp.raw(), it)) } else { None }
    })
}

fn phis(code: &Code) -> impl Iterator<Item = (u32, &Node)> {
    code.blocks.iter().flat_map(|block| &block.phis).map(|&phi| (phi.raw(), &code.nodes[phi]))
}

fn computed_from(code: &Code, lists: &Lists, _: &Context) -> Rows {
    // For each node, the last that was seen to read it. A literal is never listed.
    let mut readers = vec![u32::MAX; code.nodes.len()];
    several(code, &lists.all, |temp, node, all| {
        node.inputs().for_each(|input| {
            if code.value_of(input).is_none() && std::mem::replace(&mut readers[input.index()], temp) != temp {
                all.push([temp, input.raw()]);
            }
        });
    })
}
