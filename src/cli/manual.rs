//! `tigerc completions` and `tigerc man`, both generated from the definitions of the arguments.

use std::io;

use clap_mangen::Man;

use super::output;
use crate::base::diagnostic::Result;

/// Print a script that completes tigerc's arguments in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc completions bash > tigerc.bash")]
pub struct Completions {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self, mut command: clap::Command) -> Result<u8> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "tigerc", &mut script);
        output::print(&String::from_utf8_lossy(&script)).map(|()| 0)
    }
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tigerc man > tigerc.1")]
pub struct Manual;

impl Manual {
    pub fn run(self, command: clap::Command) -> Result<u8> {
        let mut page = Vec::new();
        write_page(&mut page, &command).expect("writing to memory does not fail");
        output::print(&String::from_utf8_lossy(&page)).map(|()| 0)
    }
}

/// One page: the options that every subcommand takes, and then a section for each subcommand.
fn write_page(page: &mut Vec<u8>, command: &clap::Command) -> io::Result<()> {
    let man = Man::new(command.clone());
    let sections =
        [Man::render_title, Man::render_name_section, Man::render_synopsis_section, Man::render_options_section];
    sections.into_iter().try_for_each(|section| section(&man, page))?;
    command.get_subcommands().try_for_each(|subcommand| write_subcommand(page, "tigerc", subcommand))
}

fn write_subcommand(page: &mut Vec<u8>, parent: &str, command: &clap::Command) -> io::Result<()> {
    let name = format!("{parent} {}", command.get_name());
    let man = Man::new(command.clone().bin_name(&name).disable_help_flag(true).disable_help_subcommand(true));
    let mut text = Vec::new();
    let sections = [
        Man::render_synopsis_section,
        Man::render_description_section,
        Man::render_options_section,
        Man::render_extra_section,
    ];
    sections.into_iter().try_for_each(|section| section(&man, &mut text))?;
    page.extend(format!(".SH \"{}\"\n", name.to_uppercase()).bytes());
    // Each section's own heading becomes a paragraph break, under the subcommand's heading.
    for line in String::from_utf8_lossy(&text).lines() {
        page.extend([if line.starts_with(".SH") { ".PP" } else { line }, "\n"].concat().bytes());
    }
    command.get_subcommands().try_for_each(|subcommand| write_subcommand(page, &name, subcommand))
}
