//! Python's stubs for a job's options come from the table of options. After a change to it, run
//! this test with `OBLIGE_REWRITE=1`.

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Form, OptionSpec, Settings};

const HEAD: &str = r#""""The keywords of a job's options. `tests/jobs/keywords.rs` writes this file."""

import datetime as dt
from collections.abc import Iterable, Mapping
from typing import Literal, TypedDict
"#;

fn annotation(form: Form) -> String {
    match form {
        Form::Switch | Form::Word(["true", "false"]) => "bool",
        Form::Number { .. } => "float",
        Form::Whole { .. } => "int",
        Form::Limit { .. } => r#"int | Literal["none"] | None"#,
        Form::Word(words) => return format!("Literal{words:?}"),
        Form::Iterations => r#"int | Literal["auto"]"#,
        Form::Release => "str",
        Form::Om => "str | int",
        Form::FixedSizes => "int | Mapping[str, int] | None",
        Form::Columns => "str | Iterable[str]",
        Form::Wait(_) => "int | str | dt.timedelta | None",
        Form::Time => "int | str | dt.date | None",
        Form::Zone => "str | dt.tzinfo | None",
        Form::Currency => "str | None",
        Form::Rates => "str | Mapping[str, float] | None",
    }
    .into()
}

fn class(head: &str, about: &str, options: &[&OptionSpec]) -> String {
    let line = |spec: &&OptionSpec| {
        format!("    {}: {}\n", spec.key.replace('-', "_"), annotation(spec.form))
    };
    let lines = String::from_iter(options.iter().map(line));
    format!("\n\nclass {head}, total=False):\n    \"\"\"{about}\"\"\"\n\n{lines}")
}

#[test]
fn pythons_keywords_are_those_of_the_table() {
    let (of_job, of_steps): (Vec<_>, Vec<_>) =
        (oblige_jobfile::parse::options(&Programs::builtin()))
            .into_iter()
            .partition(|spec| Settings::SPECS.iter().any(|other| other.key == spec.key));
    let expected = HEAD.to_owned()
        + &class("StepKeywords(TypedDict", "The options of algorithms.", &of_steps)
        + &class("JobKeywords(StepKeywords", "The options that all parties agree on.", &of_job);
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/python/oblige/_options.py");
    if std::env::var_os("OBLIGE_REWRITE").is_some() {
        std::fs::write(path, &expected).unwrap();
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}
