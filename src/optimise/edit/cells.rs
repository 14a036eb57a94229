//! Keeping a cell of memory in a temporary.

use rustc_hash::FxHashMap;

use super::editor::Editor;
use super::request::{Refusal, Request, Verdict, require};
use crate::base::ids::{Block, Class, Temp};
use crate::ir::{ENTRY, Name, Storage};
use crate::ssa::{Access, Kind, Node};

/// The one cell of its class that a loop uses.
#[derive(Clone, Copy, PartialEq)]
struct Cell {
    base: Temp,
    access: Access,
}

impl Editor<'_> {
    pub fn keep_all(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let mut holders = FxHashMap::default();
        let verdicts =
            requests.iter().map(|request| self.keep(request.temp(0), request.class(1), &mut holders)).collect();
        for (temp, cell) in self.accesses() {
            holders.get(&(cell.base, cell.access.class)).into_iter().for_each(|&holder| self.redirect(temp, holder));
        }
        verdicts
    }

    fn keep(&mut self, base: Temp, class: Class, holders: &mut FxHashMap<(Temp, Class), Temp>) -> Verdict {
        let tables = self.context.tables;
        require(!tables.classes[class].pinned, "the rules want this variable in memory")?;
        let start = match self.code.kind(base) {
            _ if holders.contains_key(&(base, class)) => return Err(Refusal::Needless),
            Kind::New(shape) => {
                let field = self.code.shapes[shape].fields.iter().position(|field| field.class == class);
                let field = field.ok_or(Refusal::Because("the record has no such field"))?;
                Some((self.after(base)?, self.code.nodes[base].operands[field]))
            }
            Kind::Address(Name::Globals) => {
                let global = tables.globals.iter().find(|global| global.class == class);
                let initial = global.ok_or(Refusal::Because("the class is no global"))?.initial;
                Some((self.start_of(ENTRY), self.constant(Kind::Literal(initial))))
            }
            Kind::Address(Name::Frame(_)) => None,
            _ => return Err(Refusal::Because("the base is no new record, frame record or the globals")),
        };
        let holder = self.holder(class);
        if let Some((gap, value)) = start {
            let copy = self.add(gap, self.copy_node(holder, value));
            self.variables.join(copy, holder);
        }
        holders.insert((base, class), holder);
        Ok(())
    }

    /// The requests are in the order of their loops, so an outer one comes first.
    pub fn keep_in_loops(&mut self, requests: &[Request]) -> Vec<Verdict> {
        let (flow, accesses) = (self.flow, self.accesses());
        let mut cells: FxHashMap<_, Vec<Cell>> =
            requests.iter().map(|it| ((it.block(0), it.class(1)), Vec::new())).collect();
        for &(temp, cell) in &accesses {
            for header in flow.loops_around(self.code.nodes[temp].block) {
                let seen =
                    cells.get_mut(&(header, cell.access.class)).filter(|seen| seen.len() < 2 && !seen.contains(&cell));
                seen.into_iter().for_each(|seen| seen.push(cell));
            }
        }
        let mut exits: FxHashMap<Block, Vec<(Block, Block)>> = FxHashMap::default();
        for (from, to) in self.code.edges() {
            let left = flow.loops_around(from).take(flow.depth[from].saturating_sub(flow.depth[to]) as usize);
            left.for_each(|header| exits.entry(header).or_default().push((from, to)));
        }
        let (mut holders, mut landings) = (FxHashMap::default(), FxHashMap::default());
        let mut keep = |request: &Request| {
            let (header, class) = (request.block(0), request.class(1));
            let info = &self.context.tables.classes[class];
            require(
                matches!(info.storage, Storage::Global | Storage::Frame) && !info.pinned,
                "the class is no variable",
            )?;
            let [cell] = cells[&(header, class)][..] else {
                return Err(Refusal::Because("the loop has not exactly one such cell"));
            };
            if flow.loops_around(header).any(|around| holders.contains_key(&(around, class))) {
                return Err(Refusal::Conflict);
            }
            let before = flow.preheader(header);
            require(self.is_ready(cell.base, self.end_of(before)), "the cell's address is computed in the loop")?;
            let exits = exits.get(&header).map_or(&[][..], Vec::as_slice);
            self.budget.spend(2 * exits.len() + 1)?;
            let holder = self.holder(class);
            let site = self.code.exit_site(before);
            let node = Node { kind: Kind::Load(cell.access), site, ..self.copy_node(holder, cell.base) };
            let load = self.code.append(before, node);
            self.variables.join(load, holder);
            for &(from, to) in exits {
                let landing = *landings.entry((from, to)).or_insert_with(|| self.code.split_edge(from, to));
                let site = self.code.exit_site(landing);
                self.code.append(landing, Node::new(Kind::Store(cell.access), &[cell.base, holder], None, site));
            }
            holders.insert((header, class), holder);
            Ok(())
        };
        let verdicts = requests.iter().map(&mut keep).collect();
        for (temp, cell) in accesses {
            let holder =
                flow.loops_around(self.code.nodes[temp].block).find_map(|it| holders.get(&(it, cell.access.class)));
            holder.into_iter().for_each(|&holder| self.redirect(temp, holder));
        }
        verdicts
    }

    /// The loads and stores that have no index.
    fn accesses(&self) -> Vec<(Temp, Cell)> {
        let cell = |node: &Node| {
            let access = node.kind.access().filter(|access| !access.is_indexed)?;
            Some(Cell { base: self.substitution.resolve(node.operands[0]), access })
        };
        self.code.members().filter_map(|(temp, node)| Some((temp, cell(node)?))).collect()
    }

    fn holder(&mut self, class: Class) -> Temp {
        let info = &self.context.tables.classes[class];
        self.variable_like(Node {
            variable: info.variable,
            ..Node::new(Kind::Gone, &[], Some(info.cell.ty()), self.code.site)
        })
    }

    /// Turns a load or a store into a copy.
    fn redirect(&mut self, temp: Temp, holder: Temp) {
        match (self.code.kind(temp), &self.code.nodes[temp].operands[..]) {
            (Kind::Store(_), &[.., value]) => {
                let Node { block, site, .. } = self.code.nodes[temp];
                self.code.nodes[temp] = Node { block, site, ..self.copy_node(holder, value) };
                self.variables.join(temp, holder);
            }
            _ => self.code.nodes[temp].change(Kind::Copy, &[holder]),
        }
    }
}
