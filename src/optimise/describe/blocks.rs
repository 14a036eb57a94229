//! The relations about blocks.

use super::source::Source;
use super::statements;
use super::values::rows;
use crate::analysis::ways_in;
use crate::ir::ENTRY;
use crate::ssa::Kind;

pub fn source(name: &str) -> Option<Source> {
    Some(match name {
        "this_function" => Source::Code(|code, _| rows([[code.function.raw()]])),
        "entry_block" => Source::Code(|_, _| rows([[ENTRY.raw()]])),
        "edge" => Source::Code(|code, _| rows(code.edges().map(|(from, to)| [from.raw(), to.raw()]))),
        "block_size" => {
            Source::Code(|code, _| rows(code.blocks.iter().zip(0..).map(|(block, id)| [id, block.body.len() as u32])))
        }
        "block_exit" => Source::Code(|code, _| {
            rows(
                code.blocks
                    .iter()
                    .zip(0..)
                    .map(|(block, id)| [id, block.exit.raw(), statements::kind(code.kind(block.exit))]),
            )
        }),
        "rare_block" => Source::Code(|code, _| {
            let blocks = code.blocks.iter().zip(0..);
            rows(
                blocks
                    .filter(|(block, _)| block.rare || code.kind(block.exit) == Kind::Unreachable)
                    .map(|(_, id)| [id]),
            )
        }),
        "branches_on" => Source::Code(|code, _| {
            rows(code.blocks.iter().zip(0..).filter_map(|(block, id)| match block.successors[..] {
                [yes, no] => Some([id, block.exit.raw(), yes.raw(), no.raw()]),
                _ => None,
            }))
        }),
        "returns" => Source::Code(|code, _| {
            let exits =
                code.blocks.iter().map(|block| &code.nodes[block.exit]).filter(|exit| exit.kind == Kind::Return);
            rows(exits.filter_map(|exit| Some([exit.block.raw(), exit.operands.first()?.raw()])))
        }),
        "way_in" => Source::Code(|code, _| {
            rows(
                ways_in(&code.predecessors())
                    .0
                    .into_iter()
                    .map(|(block, way, from)| [block.raw(), way as u32, from.raw()]),
            )
        }),
        "ways_in" => Source::Code(|code, _| {
            let forward =
                |(id, block): (_, &crate::ssa::CodeBlock)| block.predecessors.partition_point(|&from| from < id) as u32;
            rows(code.blocks.iter_enumerated().skip(1).map(|entry| [entry.0.raw(), forward(entry)]))
        }),
        "idom" => {
            Source::Flow(|_, flow| rows(flow.idom_facts().into_iter().map(|(block, above)| [block.raw(), above.raw()])))
        }
        "dominator_span" => Source::Flow(|_, flow| {
            rows(flow.span.iter().zip(0..).map(|(&(first, last), id)| [id, first as u32, last as u32]))
        }),
        "innermost_loop" => Source::Flow(|_, flow| {
            rows(flow.innermost_facts().into_iter().map(|(block, header)| [block.raw(), header.raw()]))
        }),
        "outer_loop" => Source::Flow(|_, flow| {
            rows(flow.outer_facts().into_iter().map(|(inner, outer)| [inner.raw(), outer.raw()]))
        }),
        "loop_depth" => Source::Flow(|_, flow| {
            rows(flow.depth.iter().zip(0..).filter(|&(&depth, _)| depth > 0).map(|(&depth, id)| [id, depth]))
        }),
        _ => return None,
    })
}
