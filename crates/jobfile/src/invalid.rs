//! The words for each way in which a spelled job can be no job.

use oblige_protocol::job::{
    FixedSizes, Form, Invalid, MAX_BANDS, MAX_STEPS, RouteNeed, Signature, parse_size,
};
use oblige_tables::{Message, message};

use crate::Error;
use crate::parse::MAX_TEXT;

#[doc(hidden)]
impl From<Invalid> for Error {
    fn from(invalid: Invalid) -> Self {
        let problem = match &invalid {
            Invalid::StepCount => {
                message!("name at least one, such as pagerank, and at most {MAX_STEPS}")
            }
            Invalid::UnknownAlgorithm { name, known } => {
                message!("`{}` is not one of {}", name.escape_debug(), known.join(", "))
            }
            Invalid::OtherVersion { wanted, algorithm: Signature { name, version, .. } } => {
                message!(
                    "the job needs version {wanted} of {name}, and this oblige has {version}; use \
                     the release that made it"
                )
            }
            Invalid::NoColumn(algorithm) => {
                return Self::Algorithm(format!("{} declares no column", algorithm.name));
            }
            Invalid::UnknownOption { algorithms, .. } => message!(
                "neither a job nor {} has this option; check its spelling, or leave it out",
                algorithms.join(" nor ")
            ),
            Invalid::UnknownStepOption { key, algorithm } => {
                let keys = Vec::from_iter(algorithm.keys().map(|spec| spec.key)).join(", ");
                message!("`{key}` is no option of a step of {}, which has {keys}", algorithm.name)
            }
            Invalid::Value { option, text } => expected(option.form, text).into(),
            Invalid::RuleOnLabels(step) => message!(
                "{step} gives labels, which take `values` alone; leave that step out, or give each \
                 step its own `release` in a job file"
            ),
            Invalid::NoOm(engine) => {
                message!([om], "{engine} needs an OM; give {om} a size, or use route")
            }
            Invalid::NeedsRoute { need, engine } => {
                of_route_need(*need).and(format!(" needs route, not {engine}; use route or auto"))
            }
            Invalid::VertexLimit => "give at most 2^30".into(),
            Invalid::Entry(_) => "it is missing, or cannot be read".into(),
        };
        Self::option(invalid.key(), problem)
    }
}

pub(crate) fn of_route_need(need: RouteNeed) -> Message {
    match need {
        RouteNeed::Algorithm(name) => name.into(),
        RouteNeed::Option(key) => Message::option(key),
        RouteNeed::ConfirmedEdges => message!([edges], "{}", edges.to("confirmed")),
    }
}

/// What an option of this form takes, as opposed to `text`.
pub(crate) fn expected(form: Form, text: &str) -> String {
    let short =
        |number: f64| if number < 1e15 { number.to_string() } else { format!("{number:e}") };
    let wanted = match (form, text.trim().parse::<f64>()) {
        (Form::Switch, _) => "true or false".into(),
        (Form::Number { least, most, .. }, Ok(_)) => {
            return format!("{} is not from {least} to {}", text.trim(), short(most));
        }
        (Form::Number { least, most, .. }, _) => {
            format!("a number from {least} to {}", short(most))
        }
        (Form::Whole { least, .. } | Form::Limit { least, .. }, Ok(number))
            if (0.0..f64::from(least)).contains(&number) =>
        {
            return format!("give at least {least}");
        }
        (Form::Whole { least, most, .. }, _) => format!("a whole number from {least} to {most}"),
        (Form::Limit { least, most }, _) => {
            format!("a whole number from {least} to {most}, or none")
        }
        (Form::Word(words), _) => return format!("{text:?} is not one of {}", words.join(", ")),
        (Form::Iterations, _) => "auto or a number from 1".into(),
        (Form::Release, _) => format!(
            "values, bands:A,B,... or top:K, such as top:100, or bands:1,3 with up to {MAX_BANDS} \
             different finite thresholds"
        ),
        (Form::Om, _) if parse_size(text).is_some() => {
            return format!("{} is too small; give at least 4KiB, or none", text.trim());
        }
        (Form::Om, _) => "none or a size like 1MiB".into(),
        (Form::FixedSizes, _) => format!(
            "N or NAME=N, one size at most for anyone, as a whole number up to {} and with no \
             separators",
            FixedSizes::LARGEST
        ),
        (Form::Wait(_), _) => "a time such as 36h or 5d, a number of steps, or none".into(),
        (Form::Columns, _) => "a comma list of columns".into(),
        (Form::Time, _) => {
            "a time such as a whole number, 2026-04-03 or 2026-04-03T09:30:00+02:00".into()
        }
        (Form::Expiry, _) => {
            "a date such as 2027-03-31, a time such as 2027-03-31T18:00:00+02:00, or how long from \
             now, such as 90d"
                .into()
        }
        (Form::Text, _) => return format!("give one line of 1 to {MAX_TEXT} characters"),
        (Form::Zone, _) if text.contains('=') => {
            "one zone for the whole job (a party's own is the option `zone`)".into()
        }
        (Form::Zone, _) => "a zone such as UTC, Europe/Paris or +02:00".into(),
        (Form::Currency, _) => "a currency's code or name, such as EUR".into(),
        (Form::Rates, _) => "CODE=R with a rate above 0, such as JPY=0.0058, once for each".into(),
    };
    format!("give {wanted}, not {text:?}")
}
