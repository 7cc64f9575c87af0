//! `oblige completions` and `oblige man`, both made from the definitions of the commands.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Command, ValueHint};
use clap_complete::Shell;
use clap_mangen::Man;
use oblige_tables::write::{Readers, Staged, create_folder};

use super::{Failure, print};

/// Print the completions for a shell
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige completions bash > ~/.local/share/bash-completion/completions/oblige
  oblige completions fish > ~/.config/fish/completions/oblige.fish")]
pub(super) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, mut command: Command) -> Result<ExitCode, Failure> {
        let (mut script, name) = (Vec::new(), command.get_name().to_owned());
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        print(script).map(|()| ExitCode::SUCCESS)
    }
}

/// Print a man page, or write them all
#[derive(Args)]
#[command(after_help = "\
Examples:
  oblige man run | man -l -
  oblige man --out ~/.local/share/man/man1")]
pub(super) struct Manual {
    /// The command whose page to print, such as `run` or `job init`
    #[arg(conflicts_with = "out")]
    command: Vec<String>,
    /// Write the page of every command into this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
}

impl Manual {
    pub(super) fn run(self, command: Command) -> Result<ExitCode, Failure> {
        let mut root = command.disable_help_subcommand(true);
        root.build();
        let Some(folder) = self.out else {
            let found =
                self.command.iter().try_fold(&root, |parent, name| parent.find_subcommand(name));
            let command =
                found.ok_or_else(|| Failure::usage("no such command; see `oblige --help`"))?;
            let mut text = Vec::new();
            page(command, &mut text)?;
            return print(text).map(|()| ExitCode::SUCCESS);
        };
        create_folder(&folder)?;
        let (mut commands, mut files) = (vec![&root], Vec::new());
        while let Some(command) = commands.pop() {
            let path = folder.join(Man::new(command.clone()).get_filename());
            files.push(Staged::write_for(Readers::Usual, &path, |file| page(command, file))?);
            commands.extend(command.get_subcommands().filter(|command| !command.is_hide_set()));
        }
        Staged::finish(files)?;
        Ok(ExitCode::SUCCESS)
    }
}

/// The examples keep their lines, which the generator would run together.
fn page(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let notes = command.get_after_long_help().or(command.get_after_help()).map(ToString::to_string);
    Man::new(command.clone().after_help(None).after_long_help(None)).render(out)?;
    let Some(notes) = notes else { return Ok(()) };
    writeln!(out, ".SH NOTES\n.nf")?;
    for line in notes.lines() {
        writeln!(out, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-"))?;
    }
    writeln!(out, ".fi")
}
