//! A Tiger compiler whose analyses are Datalog files and whose machines are pattern files.
#![allow(dead_code)]

// Each module imports only those above it.
mod base;

mod datalog;

mod rules;

mod syntax;

mod semantic;

mod ir;

mod interpret;

mod translate;

mod analysis;

mod optimise;

mod lower;

mod machine;

mod code;

mod select;

mod allocate;

mod verify;

mod emit;

mod sim;

mod driver;

mod retarget;

mod query;

mod inspect;

mod cli;

#[doc(hidden)]
pub use cli::main as command_line;
