//! The front end of MiniJava: Java source text in, a typed [`Program`](crate::semantic::Program) out.

mod arrays;
mod ast;
mod build;
mod build_expressions;
mod calls;
mod checker;
mod classes;
mod constants;
mod dump;
mod expressions;
mod flow;
mod grammar;
mod hierarchy;
mod methods;
mod mistakes;
mod names;
mod numbers;
mod outline;
mod overrides;
mod parse;
mod statements;
mod types;
mod wording;

pub use checker::check;
pub use dump::dump;
pub use flow::check_flow;
pub use parse::parse;
