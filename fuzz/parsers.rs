//! Fuzzes the parser that the variable `PARSER` names: tiger, rules, patterns, target or assembly.
#![no_main]

use std::sync::LazyLock;

use tigerc::fuzzing;

static PARSER: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("PARSER").as_deref() {
    Ok("tiger") => fuzzing::tiger,
    Ok("rules") => fuzzing::rules,
    Ok("patterns") => fuzzing::patterns,
    Ok("target") => fuzzing::target,
    Ok("assembly") => fuzzing::assembly,
    _ => panic!("set PARSER to tiger, rules, patterns, target or assembly"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| PARSER(bytes));
