//! A Tiger compiler whose analyses are Datalog files and whose machines are pattern files.
//!
//! [`Compiler`] compiles, checks and queries a program:
//!
//! ```
//! let assembly = tigerc::Compiler::new().compile("hello.tig", r#"print("hello\n")"#)?;
//! assert!(assembly.contains("hello"));
//! # Ok::<(), tigerc::Error>(())
//! ```

// Each module imports only those above it.
use tigerc_engine::{base, datalog, passes, rules};

mod embedded;

mod guard;

mod generate;

mod syntax;

mod semantic;

mod minijava;

mod ir;

mod interpret;

mod translate;

mod analysis;

mod ssa;

mod lower;

mod machine;

mod code;

mod select;

mod allocate;

mod emit;

mod verify;

mod optimise;

mod sim;

mod driver;

mod retarget;

mod query;

mod inspect;

mod cli;

mod api;

#[cfg(fuzzing)]
pub mod fuzzing;

pub use api::{Compiler, Error, Table};
pub use optimise::Level;
pub use syntax::Dialect;
// These two are for the binary, and are no part of the library's interface.
#[doc(hidden)]
pub use {base::memory::Allocator, cli::main as command_line};
