//! A Tiger compiler whose analyses are Datalog files and whose machines are pattern files.
#![allow(dead_code)]

mod base;

mod datalog;
mod rules;

mod semantic;
mod syntax;

pub mod sim;
