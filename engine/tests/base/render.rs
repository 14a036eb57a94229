use serde_json::json;
use tigerc_engine::base::diagnostic::{Diagnostic, Kind};
use tigerc_engine::base::render::*;
use tigerc_engine::base::source::{Sources, Span};

/// An error at the first occurrence of each word.
fn error_at(text: &str, words: &[&str]) -> (Diagnostic, Sources) {
    let mut sources = Sources::default();
    let file = sources.add("a.tig", text);
    let diagnostic = words.iter().fold(Diagnostic::new(Kind::Type, "wrong"), |diagnostic, word| {
        let start = text.find(word).unwrap();
        diagnostic.label(Span::new(file, start..start + word.len()), "here")
    });
    (diagnostic, sources)
}

#[test]
fn positions_are_those_of_the_file() {
    let (diagnostic, sources) = error_at(&format!("one{}\té\x1b two", "\n".repeat(119)), &["two", "one"]);
    let expected = "\
type error: wrong
     ╭─[ a.tig:120:5 ]
     │
   1 │ one
     │ ─┬─
     │  ╰─── here
     │
 120 │     é␛ two
     │        ─┬─
     │         ╰─── here
─────╯
";
    assert_eq!(render(&[diagnostic], &sources, false), expected);
}

#[test]
fn long_lines_and_long_lists_are_cut() {
    let (diagnostic, sources) = error_at(&format!("one{0}two{0}", "é".repeat(500_000)), &["two", "one"]);
    let text = render(&vec![diagnostic; 5_000], &sources, false);
    assert!(text.starts_with("type error: wrong\n   ╭─[ a.tig:1:500004 ]\n   │\n 1 │ …éé"));
    assert!(text.contains("├─[ a.tig:1:1 ]"));
    assert!(text.ends_with("\n... and 4900 more\n"));
    assert!(text.lines().all(|line| line.chars().count() < 100));
}

#[test]
fn colour_changes_nothing_else() {
    let (diagnostic, sources) = error_at(&format!("one{}two", "\n".repeat(20)), &["two", "one"]);
    let diagnostics = [diagnostic.help("advice")];
    let coloured = render(&diagnostics, &sources, true);
    let stripped: String = coloured.split('\x1b').filter_map(|piece| Some(piece.split_once('m')?.1)).collect();
    let trimmed: String = stripped.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    assert_eq!(trimmed, render(&diagnostics, &sources, false));
}

#[test]
fn a_report_needs_no_position() {
    let diagnostic = Diagnostic::failure("no \x1b").help("advice");
    assert_eq!(render(&[diagnostic], &Sources::default(), false), "error: no ␛\nhelp: advice\n");
}

#[test]
fn json_has_both_ends() {
    let (diagnostic, sources) = error_at("é a\nb", &["a\nb"]);
    let label = json!({"message": "here", "file": "a.tig", "line": 1, "column": 3, "end_line": 2, "end_column": 2});
    let expected = json!([{
        "severity": "error", "kind": "type", "message": "wrong", "help": null, "labels": [label],
        "file": "a.tig", "line": 1, "column": 3, "end_line": 2, "end_column": 2,
    }]);
    assert_eq!(json(&[diagnostic], &sources), expected);
}
