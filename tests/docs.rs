//! Runs the commands that the README and `docs/` show.
//!
//! In a `console` block a command starts with `$ `, and any lines after it are its output. In an `sh` block each line
//! is a command that must succeed. Commands that build the project or time it are left to `.ci/` and `benches/`.

mod common;

use std::path::{Path, PathBuf};

use common::{Scratch, TIGERC, can_run, finish, have, project, targets};
use rayon::prelude::*;

fn pages() -> Vec<PathBuf> {
    let docs = std::fs::read_dir(project("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([project("README.md")])
        .collect()
}

/// The contents of the fenced blocks of one language.
fn blocks<'p>(page: &'p str, language: &str) -> Vec<&'p str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Each block's commands, with their output where it is shown.
fn scripts(page: &str) -> Vec<Vec<(&str, String)>> {
    let shell = blocks(page, "sh").into_iter().map(|block| block.lines().map(|line| (line, String::new())).collect());
    let console = blocks(page, "console").into_iter().map(|block| {
        let mut commands: Vec<(&str, String)> = Vec::new();
        for line in block.lines() {
            match line.strip_prefix("$ ") {
                Some(command) => commands.push((command, String::new())),
                None => commands.last_mut().unwrap().1.extend([line, "\n"]),
            }
        }
        commands
    });
    shell.chain(console).collect()
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path() {
            path if path.is_dir() => copy_folder(&path, &to.join(entry.file_name())),
            path => drop(std::fs::copy(path, to.join(entry.file_name())).unwrap()),
        }
    }
}

fn has_tools(command: &str) -> bool {
    let mut tools: Vec<_> =
        ["spim", "gdb", "dot"].into_iter().filter(|&tool| command.split(' ').any(|word| word == tool)).collect();
    tools.extend(if command.contains("i386") { &["as", "ld", "qemu-i386"][..] } else { &[] });
    have(&tools)
        && targets()
            .iter()
            .filter(|target| command.contains(&format!("--target {target} ")))
            .all(|target| can_run(target))
}

/// Gives how many commands ran.
fn run_script(page: &Path, script: &[(&str, String)]) -> usize {
    let scratch = Scratch::new();
    ["examples", "patterns"].into_iter().for_each(|folder| copy_folder(&project(folder), &scratch.path(folder)));
    // Two pages say that their commands are run in the folder of their examples.
    let own = ["rules", "passes"].into_iter().find(|name| page.ends_with(format!("{name}.md")));
    let folder = scratch.path(&own.map_or(String::new(), |name| format!("examples/{name}")));
    let path = format!("{}:{}", Path::new(TIGERC).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let is_quick = |command: &str| !["cargo ", "benches/", ".ci/"].iter().any(|slow| command.contains(slow));
    let commands = script
        .iter()
        .filter(|(command, _)| is_quick(command))
        .take_while(|(command, _)| has_tools(&format!("{command} ")));
    let run = |(command, expected): &(&str, String)| {
        let mut shell = scratch.command("bash");
        let done = finish(
            shell
                .args(["-o", "pipefail", "-c", &format!("exec 2>&1; {command}")])
                .current_dir(&folder)
                .env("PATH", &path),
            b"",
        );
        assert_eq!(
            done.status,
            i32::from(expected.starts_with("error")),
            "{}: {command}\n{}",
            page.display(),
            done.text()
        );
        if !expected.is_empty() {
            assert_eq!(&done.text(), expected, "{}: {command}", page.display());
        }
    };
    commands.map(run).count()
}

#[test]
fn every_command_does_what_its_page_shows() {
    if have(&["bash"]) {
        let ran = |page: &PathBuf| {
            scripts(&std::fs::read_to_string(page).unwrap())
                .iter()
                .map(|script| run_script(page, script))
                .sum::<usize>()
        };
        assert!(pages().par_iter().map(ran).sum::<usize>() >= 20);
    }
}

#[test]
fn the_language_page_starts_with_a_program_that_works() {
    let page = std::fs::read_to_string(project("docs/language.md")).unwrap();
    assert_eq!(Scratch::new().write("p.tig", blocks(&page, "tiger")[0]).tigerc(&["run", "p.tig"]).success(), "1 2 3 ");
}

#[test]
fn the_rules_page_quotes_its_examples_whole() {
    let page = std::fs::read_to_string(project("docs/rules.md")).unwrap();
    for name in ["side-effects.dl", "no-recursion.dl", "all-escape.dl"] {
        assert!(page.contains(&std::fs::read_to_string(project("examples/rules").join(name)).unwrap()), "{name}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_the_readme_lists_every_page() {
    let readme = std::fs::read_to_string(project("README.md")).unwrap();
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).flat_map(|part| part.split('`').step_by(2)).collect();
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|link| !link.contains("://"))
        {
            assert!(page.parent().unwrap().join(link).exists(), "{}: {link}", page.display());
        }
        assert!(
            page.ends_with("README.md") || readme.contains(page.file_name().unwrap().to_str().unwrap()),
            "{}",
            page.display()
        );
    }
}

#[test]
fn every_help_has_an_example_and_is_in_the_man_page() {
    let (manual, completions) =
        (common::tigerc(&["man"]).success(), common::tigerc(&["completions", "bash"]).success());
    let mut pending = vec![Vec::new()];
    while let Some(words) = pending.pop() {
        let help = common::tigerc(&words.iter().map(String::as_str).chain(["--help"]).collect::<Vec<_>>()).success();
        assert!(help.contains("Example"), "{words:?}");
        if let Some(last) = words.last() {
            assert!(
                manual.contains(&format!(".SH \"TIGERC {}\"", words.join(" ").to_uppercase()))
                    && completions.contains(last),
                "{words:?}"
            );
        }
        let listed = help
            .lines()
            .skip_while(|line| *line != "Commands:")
            .skip(1)
            .map_while(|line| line.split_whitespace().next());
        pending.extend(listed.filter(|&name| name != "help").map(|name| [&words[..], &[name.to_owned()]].concat()));
    }
}
