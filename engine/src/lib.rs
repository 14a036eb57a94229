//! The Datalog dialect of tigerc, its evaluator, and the shipped rules as ascent programs.
//!
//! This is a crate of its own so that a change to the compiler does not compile the ascent programs again.
//! It has no stable interface.

#![cfg_attr(feature = "interpret-rules", allow(unused, reason = "only ascent programs use some of this"))]

// The ascent programs find these two under `::ascent`.
extern crate self as ascent;
use ascent_runtime::aggregators;
mod internal;

// Each module imports only those above it.
pub mod base;

pub mod datalog;

pub mod passes;

pub mod rules;
