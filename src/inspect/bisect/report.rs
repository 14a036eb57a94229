//! The words for a bad edit, and for how two runs differ.

use super::behaviour::{Behaviour, End};
use super::search::Culprit;
use crate::base::diagnostic::Result;
use crate::base::render;
use crate::driver::{Checked, Session};
use crate::optimise::Argument;
use crate::query::edits::Edits;

/// The bytes of output that are shown on each side of the first that differs.
const CONTEXT: usize = 30;

/// A run, with what to call it.
pub type Named<'a> = (&'a str, &'a Behaviour);

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("  {line}").trim_end().to_owned() + "\n").collect()
}

pub fn culprit(session: &mut Session, checked: &Checked, culprit: &Culprit, right: Named) -> Result<String> {
    session.engine.open(&mut session.sources)?;
    let Culprit { id, build, behaviour } = culprit;
    let (history, run, edit) = culprit.edit();
    let edits = Edits { session, checked, build };
    let subject = if let Argument::Temp(temp) = edit.request.arguments[0] { Some(temp) } else { None };
    let statement = subject.and_then(|temp| edits.statements(history, run).remove(&temp));
    let statement = statement.map_or(String::new(), |statement| format!("code  {statement}\n  "));
    let round = if id.round > 0 { format!(", round {}", id.round + 1) } else { String::new() };
    Ok(format!(
        "the first edit that changes what the program does:\n  \
         pass  {}{round}\n  \
         at    {}, in `{}`\n  \
         {statement}\
         edit  {}\n  \
         rule  {}\n\nproof:\n{}\n{}",
        build.pipeline.label(id.step),
        edits.position(edit),
        build.tables.signatures[id.function].name,
        edits.text(history, run, edit),
        edits.rule(run, edit),
        indented(&edits.proofs(history, run, std::slice::from_ref(edit))?.concat()),
        difference(session, [right, ("with the edit", behaviour)]),
    ))
}

pub fn difference(session: &Session, runs: [Named; 2]) -> String {
    let mut text = String::from("how the runs differ:\n");
    let mut row = |name: &str, words: String| text += &format!("  {name:<15}{words}\n");
    for (name, run) in runs {
        row(name, run.end.to_string());
        String::from_utf8_lossy(&run.errors).lines().take(1).for_each(|line| row("", format!("and says: {line}")));
    }
    let [(_, right), (_, wrong)] = runs;
    if let End::Refused(errors) = &wrong.end {
        return text + &indented(&render::render(&errors.0, &session.sources, false));
    } else if right.output == wrong.output {
        return text + "  Their output is the same.\n";
    }
    let same = &right.output[..right.output.iter().zip(&wrong.output).take_while(|(one, other)| one == other).count()];
    let line = same.iter().filter(|&&byte| byte == b'\n').count() + 1;
    let line_start = same.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
    let start = line_start.max(same.len().saturating_sub(CONTEXT));
    text += &format!("  Their output first differs on line {line}:\n");
    for (name, run) in runs {
        let rest = &run.output[same.len()..];
        let length = rest.split_inclusive(|&byte| byte == b'\n').next().map_or(0, <[u8]>::len);
        let shown = run.output[start..same.len() + length.min(CONTEXT)].escape_ascii();
        let before = if start > line_start { "..." } else { "" };
        let after = if rest.is_empty() {
            " and no more"
        } else if length > CONTEXT {
            "..."
        } else {
            ""
        };
        text += &format!("  {name:<15}{before}\"{shown}\"{after}\n");
    }
    text
}
