//! The layouts of records, arrays, objects and closures.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::hierarchy::Visit;
use super::homes::{Homes, value_type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::ids::{Class, Function, Site, Type, Variable};
use crate::ir::{Cell, ClassInfo, Exp, Place, Safety, Storage, Ty, layout};
use crate::semantic::{ClassShape, Program, Role, Shape};

/// The cells of a type or a closure, each with base 0. An array has one, and a class has those that it adds.
#[derive(Default)]
pub struct Object {
    pub header: i32,
    pub size: i32,
    pub cells: Vec<Place>,
    /// The variables that a closure or the methods of a class carry. Their cells come last.
    pub carried: Vec<Variable>,
}

impl Object {
    pub fn carried_cells(&self) -> impl Iterator<Item = (Variable, Place)> {
        self.carried.iter().copied().zip(self.cells[self.cells.len() - self.carried.len()..].iter().copied())
    }
}

pub struct Objects {
    pub of_type: IndexVec<Type, Object>,
    pub of_closure: FxHashMap<Function, Object>,
    /// The class that declares each method and each initialiser.
    pub owners: FxHashMap<Function, Type>,
}

struct Planner<'a> {
    program: &'a Program,
    homes: &'a Homes,
    word: i32,
    classes: &'a mut IndexVec<Class, ClassInfo>,
}

/// The name and type of a cell.
type Field = (String, Ty);

/// How much of an object the cells of a class and its ancestors take.
#[derive(Clone, Copy, Default)]
struct Extent {
    ints: i32,
    references: i32,
    /// Where the references start, if there are any.
    references_at: i32,
    /// Whether the class or an ancestor has methods.
    has_methods: bool,
}

impl Objects {
    pub fn new(
        program: &Program,
        homes: &Homes,
        visits: &[Visit],
        word: i32,
        classes: &mut IndexVec<Class, ClassInfo>,
    ) -> Result<Self> {
        let mut planner = Planner { program, homes, word, classes };
        let mut of_type = program.types.indices().map(|ty| planner.plain(ty)).collect::<Result<_>>()?;
        planner.classes(visits, &mut of_type)?;
        let closures = program.functions.indices().filter(|&it| program.functions[it].role == Role::Closure);
        let of_closure = closures.map(|it| Ok((it, planner.closure(it)?))).collect::<Result<_>>()?;
        let members =
            |ty| program.class(ty).into_iter().flat_map(|it| it.methods.iter().copied().chain(it.initialiser));
        let owners = program.types.indices().flat_map(|ty| members(ty).map(move |member| (member, ty))).collect();
        Ok(Self { of_type, of_closure, owners })
    }
}

/// An attribute may have no value. Its cell then holds an int that nothing looks at.
fn stored(ty: Type) -> Ty {
    value_type(ty).unwrap_or(Ty::Int)
}

impl Planner<'_> {
    fn cell(&mut self, (name, ty): Field, offset: i32, safety: Safety) -> Place {
        let cell = Cell::Value(ty);
        Place::new(self.classes.push(ClassInfo::new(name, cell, Storage::Heap, safety)), cell, Exp::Const(0), offset)
    }

    fn fields(&self, owner: &str, declared: &[(String, Type)], carried: &[Variable]) -> Vec<Field> {
        let declared = declared.iter().map(|(name, ty)| (name, stored(*ty)));
        let carried =
            carried.iter().map(|&it| (&self.program.variables[it].name, self.homes.carrier(self.program, it)));
        declared.chain(carried).map(|(name, ty)| (format!("{owner}.{name}"), ty)).collect()
    }

    fn limit(&self, what: &str, count: usize, site: Option<Site>) -> Result<()> {
        if count <= layout::MAX_FIELDS {
            return Ok(());
        }
        let error = Diagnostic::failure(format!("{what} may have at most {} fields", layout::MAX_FIELDS));
        Err(error.label(self.program.sites[site.expect("it is declared")], format!("this one has {count}")).into())
    }

    fn plain(&mut self, ty: Type) -> Result<Object> {
        let info = &self.program.types[ty];
        Ok(match &info.shape {
            Shape::Builtin | Shape::Function(..) | Shape::Class(_) => Object::default(),
            Shape::Array(element) => {
                let field = (format!("{}[]", info.name), stored(*element));
                Object { cells: vec![self.cell(field, layout::ELEMENTS_OFFSET, Safety::Checked)], ..Object::default() }
            }
            Shape::Record(fields) => {
                self.limit("a record", fields.len(), info.site)?;
                self.record(None, self.fields(&info.name, fields, &[]), Safety::Checked)
            }
        })
    }

    /// `first` is the type of a cell that is laid out but not listed.
    fn record(&mut self, first: Option<Ty>, fields: Vec<Field>, safety: Safety) -> Object {
        let types: Vec<_> = first.into_iter().chain(fields.iter().map(|&(_, ty)| ty)).collect();
        let record = layout::record(&types, self.word);
        let cells = fields.into_iter().zip(&record.offsets[usize::from(first.is_some())..]);
        let cells = cells.map(|(field, &offset)| self.cell(field, offset, safety)).collect();
        Object { header: record.header, size: record.size, cells, carried: Vec::new() }
    }

    fn closure(&mut self, function: Function) -> Result<Object> {
        let (info, carried) = (&self.program.functions[function], self.homes.carried[function].clone());
        self.limit("a closure", carried.len(), Some(info.site))?;
        let object = self.record(Some(Ty::Int), self.fields(&info.name, &[], &carried), Safety::Dispatched);
        Ok(Object { carried, ..object })
    }

    /// A field has one offset in a class and all its subclasses. The collector wants the ints before the references,
    /// so the first class that has a reference leaves room for the ints of all its subclasses.
    fn classes(&mut self, visits: &[Visit], objects: &mut IndexVec<Type, Object>) -> Result<()> {
        let (program, word) = (self.program, self.word);
        let shape = |ty| program.class(ty).expect("only classes are visited");
        let mut own: FxHashMap<Type, Vec<Field>> = FxHashMap::default();
        // The most ints that a class and one line of its subclasses add.
        let mut most_ints: IndexVec<Type, i32> = index_vec![0; program.types.len()];
        for ty in visits.iter().filter_map(|&visit| if let Visit::Leave(ty) = visit { Some(ty) } else { None }) {
            objects[ty].carried = self.carried_by(shape(ty));
            let fields = self.fields(&program.types[ty].name, &shape(ty).fields, &objects[ty].carried);
            most_ints[ty] += fields.iter().filter(|&&(_, ty)| ty == Ty::Int).count() as i32;
            shape(ty).parent.into_iter().for_each(|parent| most_ints[parent] = most_ints[parent].max(most_ints[ty]));
            own.insert(ty, fields);
        }
        let int_offset = |number: i32| layout::TABLE_OFFSET + 4 * (1 + number);
        let mut extents: IndexVec<Type, Extent> = index_vec![Extent::default(); program.types.len()];
        for ty in visits.iter().filter_map(|&visit| if let Visit::Enter(ty) = visit { Some(ty) } else { None }) {
            let mut extent = shape(ty).parent.map_or_else(Extent::default, |parent| extents[parent]);
            if extent.references == 0 {
                extent.references_at = layout::align(int_offset(extent.ints + most_ints[ty]), word);
            }
            // A call of an ancestor's method may be all that shows an object to be of this class.
            let safety = if extent.has_methods { Safety::Dispatched } else { Safety::Checked };
            for field in own.remove(&ty).unwrap_or_default() {
                let is_int = field.1 == Ty::Int;
                let offset =
                    if is_int { int_offset(extent.ints) } else { extent.references_at + extent.references * word };
                *if is_int { &mut extent.ints } else { &mut extent.references } += 1;
                objects[ty].cells.push(self.cell(field, offset, safety));
            }
            extent.has_methods |= !shape(ty).methods.is_empty();
            let (end, room) = match extent.references {
                0 => (int_offset(extent.ints), extent.ints),
                count => (extent.references_at + count * word, (extent.references_at - int_offset(0)) / 4 + count),
            };
            self.limit("an object", room as usize, program.types[ty].site)?;
            (objects[ty].header, objects[ty].size) = layout::header_and_size(end, extent.references, word);
            extents[ty] = extent;
        }
        Ok(())
    }

    fn carried_by(&self, class: &ClassShape) -> Vec<Variable> {
        let mut carried: Vec<_> = class.methods.iter().flat_map(|&it| &self.homes.carried[it]).copied().collect();
        carried.sort_unstable();
        carried.dedup();
        carried
    }
}
