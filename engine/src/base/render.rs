//! Diagnostics as text for people and as JSON for tools.
//!
//! ariadne draws each report from short excerpts and never sees a whole file, so a huge line costs little
//! and no control character of the source reaches the terminal.

use std::io::IsTerminal;
use std::ops::Range;

use ariadne::{Cache, Color, Config, Fmt, Label, Report, ReportKind, Source};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::diagnostic::{Diagnostic, Kind};
use super::source::{FileId, Sources, Span};

const MAX_REPORTS: usize = 100;
/// A line longer than this many bytes is shown only around its labels.
const MAX_WIDTH: usize = 160;
/// Ends an excerpt's heading. ariadne appends a position within the excerpt, which is cut off again.
const CUT: char = '\0';

/// Whether standard error should get colour.
pub fn wants_colour() -> bool {
    std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|value| value != "dumb")
}

pub fn render(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    let shown = diagnostics.iter().take(MAX_REPORTS);
    let mut reports: Vec<_> = shown.map(|diagnostic| report(diagnostic, sources, colour)).collect();
    if diagnostics.len() > MAX_REPORTS {
        reports.push(format!("... and {} more\n", diagnostics.len() - MAX_REPORTS));
    }
    reports.join("\n")
}

fn report(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let paint = |with| colour.then_some(with);
    let accent = if diagnostic.kind == Kind::Warning { Color::Yellow } else { Color::Red };
    let title = match diagnostic.kind {
        Kind::Warning => "warning:".to_owned(),
        Kind::Failure | Kind::Usage => "error:".to_owned(),
        kind => format!("{} error:", kind_name(kind)),
    };
    let mut out = format!("{} {}\n", title.fg(paint(accent)), printable(&diagnostic.message));
    if diagnostic.labels.is_empty() {
        out.extend(diagnostic.help.iter().map(|help| format!("help: {}\n", printable(help))));
        return out;
    }

    let excerpts = excerpts(diagnostic, sources);
    let mut builder = Report::build(ReportKind::Error, (0, 0..0)).with_config(Config::new().with_color(colour));
    let placed =
        excerpts.iter().enumerate().flat_map(|(id, excerpt)| excerpt.labels.iter().map(move |label| (id, label)));
    for (order, (id, (index, range))) in placed.enumerate() {
        let mut label = Label::new((id, range.clone())).with_order(order as i32);
        if let Some(with) = paint(if *index == 0 { accent } else { Color::Cyan }) {
            label = label.with_color(with);
        }
        // ariadne draws no line under a label with no text.
        let text: String = diagnostic.labels[*index].1.chars().map(visible).collect();
        builder.add_label(label.with_message(if text.is_empty() { "here" } else { &text }));
    }
    builder.with_helps(diagnostic.help.as_deref().map(printable));
    let lines: Vec<_> = excerpts.iter().flat_map(|excerpt| excerpt.lines.iter().copied()).collect();
    let pages = Pages(excerpts.into_iter().map(|excerpt| excerpt.page(diagnostic, sources)).collect());
    let mut drawing = Vec::new();
    builder.finish().write(pages, &mut drawing).expect("writing to memory cannot fail");
    out + &restore_positions(&String::from_utf8_lossy(&drawing), &lines)
}

/// ariadne counts lines and columns within each excerpt. This drops its headline and those positions from a
/// drawing, and numbers the source lines with `lines`.
fn restore_positions(drawing: &str, lines: &[u32]) -> String {
    let widening = lines.iter().max().map_or(0, |line| line.ilog10() as usize);
    let (mut out, mut lines) = (String::new(), lines.iter());
    for row in drawing.lines().skip(1) {
        let mut rest = row.trim_start_matches(' ');
        while rest.starts_with('\x1b') {
            rest = rest.split_once('m').map_or("", |(_, after)| after).trim_start_matches(' ');
        }
        out.push_str(&row[..row.len() - rest.len()]);
        let body = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        if body.len() < rest.len()
            && let Some(line) = lines.next()
        {
            out.push_str(&format!("{line:>width$}", width = rest.len() - body.len() + widening));
        } else {
            out.push_str(&if body.starts_with('─') { "─" } else { " " }.repeat(widening));
        }
        match body.split_once(CUT) {
            Some((heading, after)) => {
                out.extend([heading, after.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit())])
            }
            None => out.push_str(body.trim_end()),
        }
        out.push('\n');
    }
    out
}

/// The lines of one file that have labels. An empty line stands for each gap.
struct Excerpt {
    file: FileId,
    lines: Vec<u32>,
    text: String,
    /// The bytes of the file that the last line shows, and the character of `text` where they start.
    window: (Range<usize>, usize),
    /// Each label's index in the diagnostic, and its characters in `text`. A label ends with its first line.
    labels: Vec<(usize, Range<usize>)>,
}

/// The excerpts that show a diagnostic's labels, starting with the one that has the first label.
fn excerpts(diagnostic: &Diagnostic, sources: &Sources) -> Vec<Excerpt> {
    let mut spans: Vec<_> = diagnostic.labels.iter().map(|&(span, _)| span).zip(0..).collect();
    spans.sort();
    let mut excerpts: Vec<Excerpt> = Vec::new();
    for (span, index) in spans {
        let (text, line) = (&sources.file(span.file).text, sources.line_column(span).0);
        let (start, end) = (span.start as usize, span.end as usize);
        let joins = excerpts.last().is_some_and(|last| {
            last.file == span.file && (last.lines.last() != Some(&line) || start <= last.window.0.end)
        });
        if !joins {
            let (lines, text, window, labels) = Default::default();
            excerpts.push(Excerpt { file: span.file, lines, text, window, labels });
        }
        let excerpt = excerpts.last_mut().expect("one was joined or added");
        if excerpt.lines.last() != Some(&line) {
            excerpt.add_line(line, text, start);
        }
        let (window, offset) = &excerpt.window;
        let [from, to] = [start, end.min(window.end)].map(|at| offset + text[window.start..at].chars().count());
        excerpt.labels.push((index, from..to.max(from + 1)));
    }
    excerpts.sort_by_key(|excerpt| excerpt.labels.iter().all(|&(index, _)| index != 0));
    excerpts
}

impl Excerpt {
    /// Adds the part of a line that lies around the byte `at`.
    fn add_line(&mut self, line: u32, text: &str, at: usize) {
        let start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        let end = text[at..].find('\n').map_or(text.len(), |length| at + length);
        let mut window = start..end;
        if window.len() > MAX_WIDTH {
            let boundary = |at: usize| (0..=at).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
            window = boundary(at.saturating_sub(MAX_WIDTH / 4).max(start))..boundary(end.min(at + MAX_WIDTH / 4));
        }
        self.text.extend(self.lines.last().filter(|&&last| last + 1 < line).map(|_| '\n'));
        self.text.extend((window.start > start).then_some('…'));
        let offset = self.text.chars().count();
        self.text.extend(text[window.clone()].chars().map(visible));
        // The space gives a label at the end of the line something to point at.
        self.text.push_str(if window.end < end { "…\n" } else { " \n" });
        self.window = (window, offset);
        self.lines.push(line);
    }

    fn page(self, diagnostic: &Diagnostic, sources: &Sources) -> (String, Source) {
        let first = self.labels.iter().map(|&(index, _)| index).min().unwrap_or(0);
        let (line, column) = sources.line_column(diagnostic.labels[first].0);
        let name: String = sources.file(self.file).name.chars().map(visible).collect();
        (format!("{name}:{line}:{column}{CUT}"), Source::from(self.text))
    }
}

/// Each excerpt's heading and text.
struct Pages(Vec<(String, Source)>);

impl Cache<usize> for Pages {
    type Storage = String;

    fn fetch(&mut self, id: &usize) -> Result<&Source, impl std::fmt::Debug> {
        self.0.get(*id).map(|(_, source)| source).ok_or(())
    }

    fn display<'a>(&self, id: &'a usize) -> Option<impl std::fmt::Display + 'a> {
        self.0.get(*id).map(|(heading, _)| heading.clone())
    }
}

/// Replaces a character that would steer the terminal, break the line, reorder text or take no room.
pub fn visible(character: char) -> char {
    match character {
        '\t' => character,
        '\0'..='\x1f' => char::from_u32(0x2400 + character as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\x7f'..='\u{9f}' | '\u{ad}' | '\u{61c}' | '\u{feff}' => char::REPLACEMENT_CHARACTER,
        '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

/// A message may quote the source, and may have several lines.
fn printable(message: &str) -> String {
    message.chars().map(|character| if character == '\n' { character } else { visible(character) }).collect()
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Warning => "warning",
        Kind::Failure => "failure",
        Kind::Lexical => "lexical",
        Kind::Syntax => "syntax",
        Kind::Binding => "binding",
        Kind::Type => "type",
        Kind::Usage => "usage",
        Kind::Internal => "internal",
    }
}

/// An array with an object for each diagnostic. Positions count from 1, and an end is just past the last character.
pub fn json(diagnostics: &[Diagnostic], sources: &Sources) -> Value {
    let positions = positions(diagnostics, sources);
    let located = |span: Option<Span>, message: &str| {
        let start = span.map(|span| positions[&(span.file, span.start)]);
        let end = span.map(|span| positions[&(span.file, span.end)]);
        json!({
            "message": message,
            "file": span.map(|span| &sources.file(span.file).name),
            "line": start.map(|(line, _)| line),
            "column": start.map(|(_, column)| column),
            "end_line": end.map(|(line, _)| line),
            "end_column": end.map(|(_, column)| column),
        })
    };
    let objects = diagnostics.iter().map(|diagnostic| {
        let mut object = located(diagnostic.labels.first().map(|&(span, _)| span), &diagnostic.message);
        object["severity"] = json!(if diagnostic.kind == Kind::Warning { "warning" } else { "error" });
        object["kind"] = json!(kind_name(diagnostic.kind));
        object["labels"] = diagnostic.labels.iter().map(|(span, text)| located(Some(*span), text)).collect();
        object["help"] = json!(diagnostic.help);
        object
    });
    objects.collect()
}

/// The line and column of both ends of every label, found in one pass so that many on one line stay cheap.
fn positions(diagnostics: &[Diagnostic], sources: &Sources) -> FxHashMap<(FileId, u32), (u32, u32)> {
    let spans = diagnostics.iter().flat_map(|diagnostic| &diagnostic.labels).map(|(span, _)| span);
    let mut offsets: Vec<_> = spans.flat_map(|span| [(span.file, span.start), (span.file, span.end)]).collect();
    offsets.sort_unstable();
    let mut positions = FxHashMap::default();
    for offsets in offsets.chunk_by(|a, b| a.0 == b.0) {
        let (mut reached, mut line, mut column) = (0, 1, 1);
        for &(file, offset) in offsets {
            for character in sources.file(file).text[reached..offset as usize].chars() {
                (line, column) = if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
            }
            reached = offset as usize;
            positions.insert((file, offset), (line, column));
        }
    }
    positions
}
