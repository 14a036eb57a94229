//! Random trees of classes. Each comes with records and functions that do the same, and compares the two.

use super::random::{Random, literal};

/// A method calls only later ones, and at most one of them.
const METHODS: usize = 3;

/// Text with classes, and the same with records.
type Twins = [String; 2];

struct Class {
    /// Its ancestors and then itself, by number.
    lineage: Vec<usize>,
    initial: Twins,
    /// Whether it has an attribute that holds a reference, beside its integer.
    has_cell: bool,
    bodies: [Option<Twins>; METHODS],
}

fn letter(number: usize) -> char {
    char::from(b'a' + number as u8)
}

/// A shape, which is a statement over `x`, `y` and `n`.
pub fn hierarchy(random: &mut Random) -> String {
    let mut classes: Vec<Class> = Vec::new();
    for number in 0..random.pick(&[1, 2, 3, 5, 6, 7, 9]) {
        let lineages: Vec<_> = classes.iter().map(|class| class.lineage.clone()).collect();
        let lineage = [random.pick_recent(&lineages).unwrap_or_default(), vec![number]].concat();
        let initial = random.pick(&["x", "y + @", "(@ := @ + 1; @)", "7"]);
        let initial = ["shared", "twin"].map(|name| initial.replace('@', name));
        classes.push(Class { lineage, initial, has_cell: random.one_in(2), bodies: Default::default() });
        for method in 0..METHODS {
            if number == 0 || random.below(METHODS + 1) > method {
                classes[number].bodies[method] = Some(body(random, &classes, method));
            }
        }
    }
    let mut declarations: Vec<_> = classes.iter().map(declaration).collect();
    if random.one_in(3) {
        declarations.reverse();
    }
    let declarations = [declarations, plain_declarations(&classes)].concat().join("\n      ");
    format!("let var shared := n var twin := n\n      {declarations}\n      {} end", trial(random, &classes))
}

/// For a method of the last of `classes`.
fn body(random: &mut Random, classes: &[Class], method: usize) -> Twins {
    let lineage = &classes[classes.len() - 1].lineage;
    let place = |random: &mut Random| {
        let owner = random.pick(lineage);
        let name = if classes[owner].has_cell && random.one_in(2) { "cell_@.value" } else { "int_@" };
        let name = name.replace('@', &letter(owner).to_string());
        match random.below(5) {
            0 => ["shared".to_owned(), "twin".to_owned()],
            1 | 2 => [format!("self.{name}"), format!("it.{name}")],
            _ => [name.clone(), format!("it.{name}")],
        }
    };
    let [first, second, target] = [(); 3].map(|()| place(random));
    let callee = (method + 1 < METHODS && random.one_in(2)).then(|| letter(method + 1));
    let rest = callee.map_or(["k".to_owned(), "k".to_owned()], |callee| {
        [format!("self.do_{callee}(k + 1)"), format!("plain_{callee}(it, k + 1)")]
    });
    let (constant, form) = (literal(random.constant()), random.below(5));
    [0, 1].map(|side| {
        let (first, second, target, rest) = (&first[side], &second[side], &target[side], &rest[side]);
        match form {
            0 => format!("{first} * {constant} + {rest} - {second}"),
            1 => format!("({target} := {first} + k; {rest} + {second})"),
            2 => format!("if {first} < k then {rest} else ({target} := {constant}; {second})"),
            3 => format!("({target} := {rest} + {first}; ramp(2); {second} + x)"),
            _ => constant.clone(),
        }
    })
}

fn declaration(class: &Class) -> String {
    let (own, parent) = (letter(class.lineage[class.lineage.len() - 1]), class.lineage.iter().rev().nth(1));
    let parent = parent.map_or("Object".to_owned(), |&parent| format!("kind_{}", letter(parent)));
    let mut text = format!("class kind_{own} extends {parent} {{ var int_{own} := {}", class.initial[0]);
    if class.has_cell {
        text += &format!(" var cell_{own} := cell{{value = y, next = nil}}");
    }
    for (method, body) in class.bodies.iter().enumerate() {
        text.extend(
            body.as_ref().map(|[body, _]| format!("\n        method do_{}(k: int): int = {body}", letter(method))),
        );
    }
    text + " }"
}

/// One record type has every class's attributes, and a tag for the class.
fn plain_declarations(classes: &[Class]) -> Vec<String> {
    let each = |text: &dyn Fn(char, &Class) -> String| -> String {
        classes.iter().enumerate().map(|(number, class)| text(letter(number), class)).collect()
    };
    let fields = each(&|own, _| format!(", int_{own}: int, cell_{own}: cell"));
    let blank = each(&|own, _| format!(", int_{own} = 0, cell_{own} = cell{{value = y, next = nil}}"));
    let has_tag = |numbers: &mut dyn Iterator<Item = usize>| {
        numbers.map(|number| format!("it.tag = {number}")).collect::<Vec<_>>().join(" | ")
    };
    let initialise = each(&|own, class| {
        let mut below = (0..classes.len()).filter(|&other| classes[other].lineage.starts_with(&class.lineage));
        format!("if {} then it.int_{own} := {}; ", has_tag(&mut below), class.initial[1])
    });
    let mut declarations = vec![
        format!("type plain = {{tag: int{fields}}} type plains = array of plain type kinds = array of kind_a"),
        format!("function make(tag: int): plain = let var it := plain{{tag = tag{blank}}} in {initialise}it end"),
    ];
    for method in 0..METHODS {
        let definer =
            |class: &Class| class.lineage.iter().rev().copied().find(|&at| classes[at].bodies[method].is_some());
        let arms = classes.iter().enumerate().filter_map(|(number, class)| {
            let mut users = (0..classes.len()).filter(|&other| definer(&classes[other]) == Some(number));
            Some(format!("if {} then ({}) else ", has_tag(&mut users), class.bodies[method].as_ref()?[1]))
        });
        declarations.push(format!(
            "function plain_{}(it: plain, k: int): int = {}0",
            letter(method),
            String::from_iter(arms)
        ));
    }
    declarations
}

/// Fills an array with objects, calls their methods, and then uses one at its own class.
fn trial(random: &mut Random, classes: &[Class]) -> String {
    let count = classes.len();
    let arms: Vec<_> = (0..count).map(|number| format!("{number}: new kind_{}", letter(number))).collect();
    let chosen = random.below(count);
    let (own, inherited) = (letter(chosen), letter(random.pick(&classes[chosen].lineage)));
    let [first, second, third] = [(); 3].map(|()| letter(random.below(METHODS)));
    format!(
        "var objects := kinds[{count}] of nil var records := plains[{count}] of nil
      in for i := 0 to {count} - 1 do (objects[i] := case i of {} end; records[i] := make(i));
        for i := 0 to n / 2 do let var at := wrap(i + x, {count}) in
          agree(objects[at].do_{first}(i) - objects[at].do_{second}(y), \
         plain_{first}(records[at], i) - plain_{second}(records[at], y)) end;
        let var one := new kind_{own} var it := make({chosen}) in
          agree(one.do_{third}(n) + one.int_{inherited}, plain_{third}(it, n) + it.int_{inherited}) end;
        agree(shared, twin)",
        arms.join("; ")
    )
}
