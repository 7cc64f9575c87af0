//! Standard error: progress, notes, warnings and errors.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use clap::builder::styling::{AnsiColor, Style};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use oblige_party::context::Context;
use oblige_party::event::{Event, Progress};
use oblige_tables::{Wording, printable};

/// The one progress line of the process.
static PROGRESS: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn progress() -> MutexGuard<'static, Option<ProgressBar>> {
    PROGRESS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Talks to the user. All text is escaped, so it may quote IDs and names as they are.
#[derive(clap::Args, Clone, Copy, Default)]
pub(crate) struct Terminal {
    /// Print warnings and errors only
    #[arg(long, short, help_heading = None)]
    pub(crate) quiet: bool,
}

impl Terminal {
    pub(crate) fn note(&self, text: impl Display) {
        if !self.quiet {
            line("", &text.to_string());
        }
    }

    pub(crate) fn warn(&self, text: impl Display) {
        line(&label("warning", AnsiColor::Yellow), &text.to_string());
    }

    /// Shows what is going on, until the next step or `clear`. Only a terminal gets it.
    pub(crate) fn step(&self, text: impl Display) {
        if self.quiet || !io::stderr().is_terminal() {
            return;
        }
        let mut progress = progress();
        let bar = progress.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})");
            let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
            bar.enable_steady_tick(Duration::from_millis(100));
            bar
        });
        bar.set_message(printable(&text.to_string()).into_owned());
    }

    /// A context whose tasks talk to this terminal.
    pub(crate) fn context(self) -> Context {
        Context::new(move |event| match event {
            Event::Progress(Progress::Done) => clear(),
            Event::Progress(reading @ Progress::Reading { bytes, .. }) => {
                self.step(format_args!("{reading}, {}", HumanBytes(bytes)));
            }
            Event::Progress(progress) => self.step(progress),
            Event::Note(text) => self.note(text),
            Event::Warning(warning) => self.warn(warning.worded(Wording::Flags)),
            _ => {}
        })
    }
}

/// Takes the progress line away.
pub(crate) fn clear() {
    if let Some(bar) = progress().take() {
        bar.finish_and_clear();
    }
}

pub(super) fn error(text: &str) {
    clear();
    line(&label("error", AnsiColor::Red), text);
}

fn label(word: &str, colour: AnsiColor) -> String {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let dumb = set("TERM").is_some_and(|term| term == "dumb");
    let plain = !io::stderr().is_terminal() || set("NO_COLOR").is_some() || dumb;
    let style = if plain { Style::new() } else { colour.on_default().bold() };
    format!("{style}{word}:{style:#} ")
}

fn line(label: &str, text: &str) {
    // Standard error may be closed, and that is no reason to stop.
    let print = || drop(io::stderr().write_all(format!("{label}{}\n", printable(text)).as_bytes()));
    match &*progress() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// From now on, Ctrl-C and SIGTERM remove unfinished files and the progress line before they end
/// the process in the usual way.
pub(crate) fn clean_up_on_interrupt() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        #[cfg(unix)]
        {
            use signal_hook::consts::{SIGINT, SIGTERM};
            let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGINT, SIGTERM]) else {
                return;
            };
            std::thread::spawn(move || {
                for signal in signals.forever() {
                    oblige_tables::write::discard_all(|| {
                        // A thread may hold the line while it waits to write to a full pipe.
                        if let Ok(Some(bar)) = PROGRESS.try_lock().as_deref() {
                            bar.finish_and_clear();
                        }
                        let _ = signal_hook::low_level::emulate_default_handler(signal);
                    });
                }
            });
        }
    });
}
