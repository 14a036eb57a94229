//! Each test plants one fault in right code, and expects the checker for it to object.

use crate::allocate::{Home, Location};
use crate::base::ids::{Block, Temp};
use crate::code::{Instr, Role};
use crate::driver::{Build, Checked, Options, Selection, Session, Stage};
use crate::ir::{Action, Call, Callee, ENTRY, Exit, Exp, Stm, Tree, Ty};
use crate::optimise::Level;
use crate::ssa;
use crate::verify::*;

/// `subject` stays a function, and has a loop, a barrier, spills, and references that live across collections.
const PROGRAM: &str = "
    let type cell = {value: int, next: cell}
        function subject(p: cell, n: int): int =
          let var a := n * 3 var b := n * 5 var c := n * 7 var d := n * 11 var e := n * 13 var f := n * 17
              var q := cell{value = n, next = p}
          in for i := 1 to n do (p.next := cell{value = subject(q, n - 1), next = q}; a := a + b);
             a - b - c - d - e - f + q.next.value
          end
    in printi(subject(cell{value = 1, next = nil}, ord(getchar()))) end";

struct Compiled {
    checked: Checked,
    selection: Selection,
    build: Build,
}

impl Compiled {
    fn new() -> Self {
        let options = Options { target: Some("x86_64".into()), level: Level::O1, verify: true, ..Options::default() };
        let mut session = Session::new(options);
        let selection = session.load_machine().unwrap();
        let file = session.sources.add("subject.tig", PROGRAM);
        let checked = session.check(file).unwrap();
        let build = session.build(&checked, &selection, Stage::Assembly).unwrap();
        Self { checked, selection, build }
    }

    fn verifier(&self) -> Verifier<'_> {
        Verifier::new(&self.build.tables, &self.build.translated, &self.checked.program.sites, false)
    }

    /// As it entered SSA form.
    fn code(&self) -> Code {
        let mut entered = self.build.histories.iter().map(|history| &history.entered);
        entered.find(|code| self.build.tables.signatures[code.function].name == "subject").unwrap().clone()
    }

    fn position(&self) -> usize {
        let signatures = &self.build.tables.signatures;
        self.build.units.iter().position(|unit| signatures[unit.function].name == "subject").unwrap()
    }
}

#[track_caller]
fn objects(verdict: Result<()>, wording: &str) {
    let errors = verdict.unwrap_err();
    let Diagnostic { message, labels, .. } = &errors.0[0];
    assert!(message.contains("in function `subject`") && message.contains(wording), "{message}");
    assert_eq!((errors.status(), labels.len()), (70, 1));
}

#[track_caller]
fn in_ssa(wording: &str, plant: impl FnOnce(&mut Procedure)) {
    let compiled = Compiled::new();
    let mut procedure = compiled.code().to_procedure();
    plant(&mut procedure);
    objects(compiled.verifier().procedure("ssa", Form::Ssa, &procedure), wording);
}

#[track_caller]
fn in_lowered(wording: &str, plant: impl FnOnce(&mut Procedure, &Tables)) {
    let compiled = Compiled::new();
    let mut procedure = compiled.build.units[compiled.position()].lowered.clone().unwrap().procedure;
    plant(&mut procedure, &compiled.build.tables);
    objects(compiled.verifier().lowered(&procedure), wording);
}

#[track_caller]
fn in_allocated(wording: &str, plant: impl FnOnce(&mut Allocated)) {
    let mut compiled = Compiled::new();
    let position = compiled.position();
    let mut allocated = compiled.build.units[position].allocated.take().unwrap();
    plant(&mut allocated);
    objects(compiled.verifier().allocation(&allocated, &compiled.selection.machine.target), wording);
}

#[track_caller]
fn in_code(wording: &str, plant: impl FnOnce(&mut Code, Temp)) {
    let compiled = Compiled::new();
    let mut code = compiled.code();
    let (load, _) = code.members().find(|(_, node)| matches!(node.kind, ssa::Kind::Load(_))).unwrap();
    plant(&mut code, load);
    objects(compiled.verifier().code("motion", &code), wording);
}

#[test]
fn a_load_that_is_parted_from_its_check() {
    in_code("has no guard", |code, load| code.nodes[load].guard = None);
    in_code("can run before its guard", |code, load| {
        let (block, guard) = (code.nodes[load].block, code.nodes[load].guard.unwrap());
        let body = &mut code.blocks[block].body;
        let [check, access] = [guard, load].map(|wanted| body.iter().position(|&temp| temp == wanted).unwrap());
        body[check..=access].rotate_right(1);
    });
}

fn prepend(procedure: &mut Procedure, action: Action) {
    procedure.blocks[ENTRY].body.insert(0, Stm { action, site: procedure.site });
}

fn returning(procedure: &Procedure) -> Block {
    procedure.blocks.position(|block| matches!(block.exit, Exit::Return(_))).unwrap()
}

/// The parameters `p` and `n`.
fn parameters(procedure: &Procedure) -> [Temp; 2] {
    procedure.parameters[..].try_into().unwrap()
}

fn instrs(allocated: &mut Allocated) -> impl Iterator<Item = &mut Instr> {
    allocated.code.blocks.iter_mut().flat_map(|block| &mut block.instrs)
}

#[test]
fn faults_in_the_graph() {
    in_ssa("goes back to the entry", |procedure| {
        let last = returning(procedure);
        procedure.blocks[last].exit = Exit::Jump(ENTRY);
    });
    in_ssa("but the predecessors", |procedure| {
        procedure.blocks.iter_mut().find_map(|block| block.phis.first_mut()).unwrap().arguments.pop();
    });
}

#[test]
fn faults_in_assignments() {
    in_ssa("assigned twice", |procedure| prepend(procedure, Action::Move(parameters(procedure)[1], Exp::Const(1))));
    in_ssa("dominates its use", |procedure| {
        let phi = procedure.blocks.iter().flat_map(|block| &block.phis).next().unwrap().result;
        let early = procedure.temp_like(phi);
        prepend(procedure, Action::Move(early, Exp::Temp(phi)));
    });
    in_lowered("read before it is assigned", |procedure, _| {
        let (last, unset) = (returning(procedure), procedure.temp(Ty::Int));
        procedure.blocks[last].exit = Exit::Return(Some(Exp::Temp(unset)));
    });
}

#[test]
fn faults_in_trees_types_and_calls() {
    in_ssa("share a tree", |procedure| {
        let (temp, tree) = procedure.statements().find_map(|(_, stm)| procedure.computation(&stm.action)).unwrap();
        let shared = procedure.tree(tree);
        for copy in [procedure.temp_like(temp), procedure.temp_like(temp)] {
            prepend(procedure, Action::Move(copy, shared));
        }
    });
    in_ssa("has type Ref where Int is wanted", |procedure| {
        let number = procedure.temp(Ty::Int);
        prepend(procedure, Action::Move(number, Exp::Temp(parameters(procedure)[0])));
    });
    in_ssa("takes 2 arguments", |procedure| {
        let call = Call { callee: Callee::Function(procedure.function), arguments: Vec::new() };
        prepend(procedure, Action::Call(None, call));
    });
}

#[test]
fn an_address_in_an_object_across_a_collection() {
    in_ssa("while a collection may move it", |procedure| {
        let (inside, late, last) = (procedure.temp(Ty::Word), procedure.temp(Ty::Word), returning(procedure));
        let address = procedure.tree(Tree::Inside(Exp::Temp(parameters(procedure)[0]), Exp::Const(8)));
        prepend(procedure, Action::Move(inside, address));
        procedure.blocks[last].push(Action::Move(late, Exp::Temp(inside)));
    });
}

#[test]
fn a_store_without_its_barrier() {
    in_lowered("has no write barrier", |procedure, tables| {
        let remember = Callee::Function(tables.hooks.remember);
        for block in &mut procedure.blocks {
            block.body.retain(|stm| !matches!(&stm.action, Action::Call(_, call) if call.callee == remember));
        }
    });
}

#[test]
fn recursion_without_a_stack_check() {
    let compiled = Compiled::new();
    let checks = compiled.build.tables.signatures.iter().map(|signature| signature.in_runtime).collect();
    objects(compiled.verifier().call_graph(&checks), "without a check of the stack");
}

#[test]
fn values_that_allocation_loses() {
    in_allocated("does not hold", |allocated| {
        for block in &mut allocated.code.blocks {
            block.instrs.retain(|instr| !matches!(instr.role, Role::Spill(_)));
        }
    });
    in_allocated("does not hold", |allocated| {
        // Both parameters now come from the second one's register.
        let entry = &mut allocated.code.blocks[0].instrs;
        let (first, second) = (entry[0].defs[0], entry[0].defs[1]);
        entry.iter_mut().find(|instr| instr.uses[..] == [first]).unwrap().uses[0] = second;
    });
    in_allocated("lost or doubled", |allocated| {
        for block in &mut allocated.code.blocks {
            block.instrs.retain(|instr| !matches!(instr.role, Role::Check(..)));
        }
    });
    in_allocated("tied operand", |allocated| {
        let is_tied =
            |instr: &&mut Instr| instr.role.form().is_some() && instr.defs.iter().any(|it| instr.uses.contains(it));
        let tied = instrs(allocated).find(is_tied).unwrap().defs[0];
        let lowest = usize::from(allocated.register(tied).index() == 0);
        instrs(allocated).find(is_tied).unwrap().defs[0] = lowest.into();
    });
    in_allocated("has no register", |allocated| allocated.homes.iter_mut().for_each(|home| *home = Home::Nowhere));
}

#[test]
fn faults_in_the_frame() {
    in_allocated("without being saved", |allocated| _ = allocated.frame.saved.pop());
    in_allocated("whether the frame exists", |allocated| {
        allocated.code.blocks.iter_mut().for_each(|block| block.opens_frame = false);
    });
    in_allocated("where there is no frame", |allocated| {
        allocated.code.blocks.iter_mut().for_each(|block| (block.framed, block.opens_frame) = (false, false));
        (allocated.code.preserved, allocated.maps) = Default::default();
    });
}

#[test]
fn faults_in_stack_maps() {
    in_allocated("the stack map lacks", |allocated| _ = allocated.maps.iter_mut().find_map(|map| map.roots.pop()));
    in_allocated("holds no live reference", |allocated| {
        allocated.maps.last_mut().unwrap().roots.push(Location::Frame(4096));
    });
    in_allocated("has no stack map", |allocated| allocated.maps.clear());
    in_allocated("is not a safepoint", |allocated| {
        for instr in instrs(allocated) {
            if let Role::Call { safepoint, .. } = &mut instr.role {
                *safepoint = false;
            }
        }
    });
}
