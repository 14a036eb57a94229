//! The relations about statements and values.

use rustc_hash::FxHashMap;

use super::{Source, operator, rows, symbol, text};
use crate::base::ids::Temp;
use crate::ir::{Callee, LENGTH, Name, Op};
use crate::rules::Rows;
use crate::ssa::{Code, Kind, Node};

pub fn source(name: &str) -> Option<Source> {
    Some(Source::Code(match name {
        "located" => |code, _| {
            let statements =
                code.blocks.iter().zip(0..).flat_map(|(block, id)| block.statements().zip(0..).map(move |it| (id, it)));
            rows(statements.map(|(block, (temp, position))| [temp.raw(), block, position, kind(code.kind(temp))]))
        },
        "home" => |code, _| rows(values(code).map(|(temp, node)| [temp.raw(), node.block.raw()])),
        "follows" => |code, _| {
            let pairs = code.blocks.iter().flat_map(|block| block.statements().skip(1).zip(&block.body));
            rows(pairs.map(|(temp, previous)| [temp.raw(), previous.raw()]))
        },
        "computed_from" => computed_from,
        "temp_site" => |code, _| each(code, |temp, node| Some([temp, node.site.raw()])),
        "as_statement" => |code, _| each(code, |temp, node| (node.kind != Kind::Phi).then_some([temp, temp])),
        "temp_type" => {
            |code, _| rows(values(code).filter_map(|(temp, node)| Some([temp.raw(), text(node.ty?.name())])))
        }
        "temp_variable" => {
            |code, _| rows(values(code).filter_map(|(temp, node)| Some([temp.raw(), node.variable?.raw()])))
        }

        "literal" => |code, _| rows(constants(code).filter_map(|temp| Some([temp.raw(), code.value_of(temp)? as u32]))),
        "literal_text" => |code, context| {
            rows(strings(code).map(|(temp, it)| [temp, text(&String::from_utf8_lossy(&context.tables.strings[it]))]))
        },
        "literal_size" => {
            |code, context| rows(strings(code).map(|(temp, it)| [temp, context.tables.strings[it].len() as u32]))
        }
        "parameter" => |code, _| rows(code.parameters.iter().zip(0..).map(|(temp, position)| [temp.raw(), position])),
        "operation" => |code, _| {
            each(code, |temp, node| {
                let op = match node.kind {
                    Kind::NaturalQuotient => symbol!("divu"),
                    Kind::Inside => symbol!("inside"),
                    other => operator(binary(other)?),
                };
                Some([temp, op, node.operands[0].raw(), node.operands[1].raw()])
            })
        },
        "either_order" => |code, _| {
            several(code, |temp, node, all| {
                if let Some(op) = binary(node.kind).filter(|op| op.commutes()).map(operator) {
                    let [one, other] = [0, 1].map(|side| node.operands[side].raw());
                    all.push([temp, op, one, other]);
                    all.extend((one != other).then_some([temp, op, other, one]));
                }
            })
        },
        "unary" => |code, _| {
            each(code, |temp, node| {
                let op = match node.kind {
                    Kind::Load(access) if access.class == LENGTH => symbol!("length"),
                    Kind::Convert(conversion) => text(conversion.name()),
                    Kind::Cast => symbol!("cast"),
                    _ => return None,
                };
                Some([temp, op, node.operands[0].raw()])
            })
        },
        "selection" => |code, _| {
            each(code, |temp, node| match (node.kind, &node.operands[..]) {
                (Kind::Select(op), [a, b, yes, no]) => {
                    Some([temp, operator(op), a.raw(), b.raw(), yes.raw(), no.raw()])
                }
                _ => None,
            })
        },
        "phi" => |code, _| rows(phis(code).map(|(temp, node)| [temp, node.block.raw()])),
        "phi_size" => |code, _| rows(phis(code).map(|(temp, node)| [temp, node.operands.len() as u32])),
        "phi_argument" => |code, _| {
            rows(phis(code).flat_map(|(temp, node)| {
                let ways = code.blocks[node.block].predecessors.iter().zip(&node.operands).zip(0..);
                ways.map(move |((from, value), way)| [temp, way, from.raw(), node.block.raw(), value.raw()])
            }))
        },

        "check" => |code, _| {
            each(
                code,
                |temp, node| {
                    if let Kind::Check(_, cause) = node.kind { Some([temp, text(cause.name())]) } else { None }
                },
            )
        },
        "assumption" => {
            |code, _| each(code, |temp, node| matches!(node.kind, Kind::Assume(_) | Kind::Anchor).then_some([temp]))
        }
        "guarded_by" => |code, _| each(code, |temp, node| Some([temp, node.guard?.raw()])),

        "load" => |code, _| {
            each(code, |temp, node| {
                let Kind::Load(access) = node.kind else { return None };
                Some([temp, access.class.raw(), node.operands[0].raw(), access.offset as u32])
            })
        },
        "store" => |code, _| {
            each(code, |temp, node| {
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
        "indexed" => {
            |code, _| each(code, |temp, node| node.kind.access()?.is_indexed.then(|| [temp, node.operands[1].raw()]))
        }
        "cell_size" => |code, context| {
            each(code, |temp, node| Some([temp, node.kind.access()?.cell.size(context.tables.word) as u32]))
        },
        "next_access" => |code, _| {
            let mut latest = FxHashMap::default();
            each(code, |temp, node| {
                let (earlier, block) = latest.insert(node.kind.access()?.class, (temp, node.block))?;
                (block == node.block).then_some([earlier, temp])
            })
        },
        "new_record" => |code, _| {
            each(code, |temp, node| {
                if let Kind::New(shape) = node.kind { Some([temp, code.shapes[shape].size as u32]) } else { None }
            })
        },
        "initial_field" => |code, _| {
            several(code, |temp, node, all| {
                let Kind::New(shape) = node.kind else { return };
                let fields = code.shapes[shape].fields.iter().zip(&node.operands);
                all.extend(fields.map(|(field, value)| [temp, field.class.raw(), value.raw()]));
            })
        },
        "frame_record" => |code, _| {
            let in_use = code.frames_in_use();
            let is_frame = |temp: &Temp| matches!(code.kind(*temp), Kind::Address(Name::Frame(frame)) if in_use[frame]);
            rows(constants(code).filter(is_frame).map(|temp| [temp.raw()]))
        },

        "call" => |code, _| each(code, |temp, node| Some([temp, node.kind.callee()?.function()?.raw()])),
        "named_call" => |code, context| {
            each(code, |temp, node| {
                let name = match node.kind.callee()? {
                    Callee::Function(function) => &context.tables.signatures[function].name,
                    Callee::Service(service) => service.label(),
                };
                Some([temp, text(name), node.operands.len() as u32])
            })
        },
        "argument" => |code, _| {
            several(code, |temp, node, all| {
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

/// At most one row for each phi and statement.
fn each<const N: usize>(code: &Code, mut row: impl FnMut(u32, &Node) -> Option<[u32; N]>) -> Rows {
    several(code, |temp, node, all| all.extend(row(temp, node)))
}

fn several<const N: usize>(code: &Code, mut add: impl FnMut(u32, &Node, &mut Vec<[u32; N]>)) -> Rows {
    let mut all = Vec::new();
    code.members().for_each(|(temp, node)| add(temp.raw(), node, &mut all));
    Rows::from_arrays(all)
}

fn constants(code: &Code) -> impl Iterator<Item = Temp> {
    let mut constants: Vec<_> = code.constants().map(|(_, temp)| temp).collect();
    constants.sort_unstable();
    constants.into_iter()
}

/// The constants, the parameters, the phis and the statements.
pub fn values(code: &Code) -> impl Iterator<Item = (Temp, &Node)> {
    constants(code).chain(code.parameters.iter().copied()).map(|temp| (temp, &code.nodes[temp])).chain(code.members())
}

fn strings(code: &Code) -> impl Iterator<Item = (u32, crate::ir::Literal)> {
    constants(code).filter_map(|temp| {
        if let Kind::Address(Name::String(it)) = code.kind(temp) { Some((temp.raw(), it)) } else { None }
    })
}

fn phis(code: &Code) -> impl Iterator<Item = (u32, &Node)> {
    code.blocks.iter().flat_map(|block| &block.phis).map(|&phi| (phi.raw(), &code.nodes[phi]))
}

fn computed_from(code: &Code, _: &crate::optimise::context::Context) -> Rows {
    // For each node, the last that was seen to read it. A literal is never listed.
    let mut readers = vec![u32::MAX; code.nodes.len()];
    several(code, |temp, node, all| {
        for input in node.inputs().filter(|&input| code.value_of(input).is_none()) {
            if std::mem::replace(&mut readers[input.index()], temp) != temp {
                all.push([temp, input.raw()]);
            }
        }
    })
}
