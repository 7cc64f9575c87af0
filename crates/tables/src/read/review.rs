//! The warnings, or the fault, that follow from what was seen in all of a table.

use super::cells::Sign;
use super::pipeline::Tally;
use super::request::Content;
use crate::error::Fault;
use crate::{counted, grouped};

pub(super) fn signs(
    tally: &Tally,
    exact_points: Option<bool>,
    unit: &str,
) -> Result<Vec<String>, Fault> {
    let first = |sign| tally.signs.first(sign);
    if let (Some(utf8), Some(other)) = (first(Sign::Utf8), first(Sign::Windows1252)) {
        let problem = format!("an ID here is not UTF-8, but one on {unit} {utf8} is");
        return Err(Fault::at(other, problem + "; name the file's encoding with --encoding"));
    }
    let point = first(Sign::DecimalPoint).or(first(Sign::UnclearPoint));
    if let (Some(point), Some(comma)) = (point, first(Sign::DecimalComma)) {
        let problem = format!("the weight has a decimal comma, but that on {unit} {point} a point");
        return Err(Fault::at(comma, problem + "; write all in one way, or set --decimal"));
    }
    let warnings = [
        (
            Sign::Windows1252,
            "is not UTF-8, so IDs were read as Windows-1252; for another encoding, say --encoding",
        ),
        (
            Sign::UnevenRow,
            "is the first with another number of fields than the rest; check that its columns line up",
        ),
        (
            Sign::RowLikeComment,
            "was skipped as a comment but looks like a row; if it is one, put its first field in quotes",
        ),
        (
            Sign::UnclearPoint,
            "has a weight with three digits after a point, which was read as a fraction; say \
             `--decimal comma` if the point marks thousands, or else `--decimal point`",
        ),
        (
            Sign::ShortenedFraction,
            "has a decimal ID, which was read without the zeros at its end, as 12.5 for 12.50; if \
             other parties write them, store the IDs as text",
        ),
    ];
    let settled = exact_points.unwrap_or(first(Sign::DecimalPoint).is_some());
    let open =
        warnings.into_iter().filter(|(sign, _)| !(settled && matches!(sign, Sign::UnclearPoint)));
    let warning = |(sign, text)| first(sign).map(|line| format!("{unit} {line} {text}"));
    Ok(open.filter_map(warning).collect())
}

/// Compares the number of `rows` with what a footer or a first line may say it is.
pub(super) fn counts(
    tally: &Tally,
    rows: u64,
    count_line: Option<(u64, Vec<u64>)>,
    content: &Content,
    unit: &str,
) -> Vec<String> {
    let footer = tally.footer.filter(|said| *said != rows).map(|said| {
        let (said, rows) = (grouped(said), counted(rows, "row", "rows"));
        format!("its footer counts {said}, but it has {rows}; check its header and that it is whole, or export it as CSV")
    });
    let remedy = if content.is_list() { "remove it" } else { "say `--skip 1`" };
    let first = count_line.filter(|(_, counts)| counts.contains(&rows.saturating_sub(1))).map(|(line, _)| {
        let remedy = remedy.replace('1', &line.to_string());
        format!("{unit} {line} was read as a row, but may count the rows below it; if it does, {remedy}")
    });
    footer.into_iter().chain(first).collect()
}
