//! The options that all parties of a job agree on. The flags are made from the options' own
//! descriptions, so an algorithm from outside gets its flags too.

use std::sync::OnceLock;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Args, Command, FromArgMatches};
use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Computation, Form, OptionSpec};

/// clap builds its commands without any context, so the options wait here.
static OPTIONS: OnceLock<Vec<&'static OptionSpec>> = OnceLock::new();

/// The options that were given, and their values. All are in the clap group `Agreed`.
pub(crate) struct Agreed(Vec<(&'static str, String)>);

impl Agreed {
    /// Gives each option of `programs` a flag, unless `run` or `job` has one of that name.
    /// `without` is the command line as it is before this call.
    pub(crate) fn offer(programs: &Programs, without: &Command) {
        let of_job = without.find_subcommand("job").into_iter().flat_map(Command::get_subcommands);
        let commands = without.find_subcommand("run").into_iter().chain(of_job);
        let flags = commands.flat_map(Command::get_arguments).filter_map(Arg::get_long);
        let taken: Vec<&str> = flags.chain(["help"]).collect();
        let free = oblige_jobfile::parse::options(programs)
            .into_iter()
            .filter(|spec| !taken.contains(&spec.key));
        OPTIONS.get_or_init(|| free.collect());
    }

    pub(crate) fn given(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (*key, value.as_str()))
    }

    /// `algorithms`, a comma list, with these options.
    pub(crate) fn computation(&self, algorithms: &str) -> Computation {
        let options = self.given().map(|(key, value)| (key.into(), value.into())).collect();
        Computation { options, ..Computation::of(algorithms) }
    }
}

fn options() -> impl Iterator<Item = &'static OptionSpec> {
    OPTIONS.get().into_iter().flatten().copied()
}

/// An option's key may be the name of another argument, so its ID is set apart.
fn id(spec: &OptionSpec) -> String {
    format!("agreed {}", spec.key)
}

fn flag(spec: &'static OptionSpec) -> Arg {
    let flag = Arg::new(id(spec)).long(spec.key).help(spec.help).help_heading("Job");
    let with_default =
        |flag: Arg| flag.help(format!("{} [default: {}]", spec.help, spec.default_value()));
    match spec.form {
        Form::Switch => flag.action(ArgAction::Set).num_args(0).default_missing_value("true"),
        Form::Number { .. } => with_default(flag).value_name("F").allow_negative_numbers(true),
        Form::Whole { .. } => with_default(flag).value_name("N"),
        Form::Limit { .. } => flag.value_name("N"),
        Form::Word(words) => {
            // `run` and `job init` have different defaults for these.
            let is_rule = ["results", "edges"].contains(&spec.key);
            let flag = if is_rule { flag } else { with_default(flag) };
            flag.value_name(spec.key.to_uppercase()).value_parser(PossibleValuesParser::new(words))
        }
        Form::Iterations => flag.value_name("N|auto"),
        Form::Release => flag.value_name("RULE"),
        Form::Om => flag.value_name("SIZE|none"),
        Form::Wait(_) => flag.value_name("TIME|none"),
        Form::Time => flag.value_name("TIME"),
        Form::Zone => flag.value_name("ZONE"),
        Form::Currency => flag.value_name("CODE"),
        Form::Rates => flag.value_name("CODE=R").action(ArgAction::Append),
        Form::FixedSizes => flag.value_name("[NAME=]N").action(ArgAction::Append),
        Form::Columns => flag.value_name("COLUMNS").action(ArgAction::Append),
    }
}

impl Args for Agreed {
    fn augment_args(command: Command) -> Command {
        let group = ArgGroup::new("Agreed").multiple(true).args(options().map(id));
        command.args(options().map(flag)).group(group)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Agreed {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |spec: &'static OptionSpec| {
            let values: Vec<String> = matches.get_many(&id(spec))?.cloned().collect();
            Some((spec.key, values.join(",")))
        };
        Ok(Self(options().filter_map(given).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}
