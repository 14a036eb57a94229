//! Tests of the generator itself.

use super::*;

#[test]
fn a_seed_fixes_the_program() {
    for seed in 0..20 {
        let (first, again, next) = (generate(seed), generate(seed), generate(seed + 1));
        assert_eq!((first.to_string(), first.input()), (again.to_string(), again.input()));
        assert_ne!(first.to_string(), next.to_string());
    }
}

#[test]
fn shrinking_keeps_the_symptom_and_little_else() {
    let symptom = |program: &Program| program.to_string().contains("break");
    for program in (0..10).map(generate).filter(symptom) {
        let before = program.to_string();
        let after = shrink(program, symptom).to_string();
        assert!(after.contains("break") && after.contains(" do "), "{after}");
        assert!(after.len() * 4 < before.len(), "{after}");
    }
}
