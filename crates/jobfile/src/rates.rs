//! A job's currency, and what others are worth in it. Only the parties use these.

use oblige_protocol::job::Settings;
use oblige_tables::message;

use crate::Error;

/// A currency is named as the parties' files name it, such as `EUR` or `US Dollar`, in any case.
/// Fingerprints hold this spelling and that of the rates, so they must never change.
pub(crate) fn spell_currency(text: &str) -> Option<String> {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || " ._-".contains(c));
    (is_plain && (1..=64).contains(&text.trim().len())).then(|| text.trim().to_ascii_uppercase())
}

pub(crate) fn spell_rates(text: &str) -> Option<String> {
    let rates = parse(text)?.into_iter().map(|(code, rate)| format!("{code}={rate}"));
    Some(Vec::from_iter(rates).join(","))
}

fn parse(text: &str) -> Option<Vec<(String, f64)>> {
    let entry = |entry: &str| {
        let (code, rate) = entry.split_once('=')?;
        let rate = rate.trim().parse().ok().filter(|rate| (1e-30..=1e30).contains(rate))?;
        Some((spell_currency(code)?, rate))
    };
    let mut rates: Vec<(String, f64)> = text.split(',').map(entry).collect::<Option<_>>()?;
    rates.sort_by(|a, b| a.0.cmp(&b.0));
    rates.windows(2).all(|pair| pair[0].0 != pair[1].0).then_some(rates)
}

/// The job's currency at 1, and then each other with its rate. It is empty if the job names none.
pub fn rates(job: &Settings) -> Result<Vec<(String, f64)>, Error> {
    let others = job.rates.as_deref().and_then(parse).unwrap_or_default();
    let problem = match &job.currency {
        None if others.is_empty() => return Ok(others),
        None => {
            message!([currency], "it converts to the job's currency; name that with {currency}")
        }
        Some(own) if others.iter().any(|(code, rate)| code == own && *rate != 1.0) => {
            message!("{own} is the job's own currency; leave its rate out")
        }
        Some(own) => return Ok([(own.clone(), 1.0)].into_iter().chain(others).collect()),
    };
    Err(Error::option("rate", problem))
}
