//! The warnings, or the fault, that follow from what was seen in all of a table.

use super::Head;
use super::cells::Sign;
use super::pipeline::Tally;
use super::request::Request;
use crate::error::Fault;
use crate::{Message, counted, grouped, message};

pub(super) fn signs(tally: &Tally, head: &Head, unit: &str) -> Result<Vec<Message>, Fault> {
    let is_of_decimals = |sign| matches!(sign, Sign::DecimalComma | Sign::UnclearPoint);
    let first =
        |sign| tally.signs.first(sign).filter(|_| !(head.needs_no_sizes && is_of_decimals(sign)));
    let point = first(Sign::DecimalPoint).or(first(Sign::UnclearPoint));
    if let (Some(point), Some(comma)) = (point, first(Sign::DecimalComma)) {
        let problem = format!("the weight has a decimal comma, but that on {unit} {point} a point");
        let message = message!([decimal], "{problem}; write all in one way, or set {decimal}");
        return Err(Fault::at(comma, message));
    }
    let settled = head.exact_points.unwrap_or(first(Sign::DecimalPoint).is_some());
    let warnings = [
        (
            first(Sign::UnevenRow),
            message!(
                "is the first with another number of fields than the rest; check that its columns \
                 line up"
            ),
        ),
        (
            first(Sign::RowLikeComment),
            message!(
                "was skipped as a comment but looks like a row; if it is one, put its first field \
                 in quotes"
            ),
        ),
        (
            first(Sign::UnclearPoint).filter(|_| !settled),
            message!(
                [decimal],
                "has a weight with three digits after a point, which was read as a fraction; say \
                 {} if the point marks thousands, or else {}",
                decimal.to("comma"),
                decimal.to("point")
            ),
        ),
        (
            first(Sign::NoCounterparty),
            message!(
                "has no counterparty, or a placeholder for one, and so makes no edge; that holds \
                 for {}",
                counted(tally.left_out.lone, "row", "rows")
            ),
        ),
        (
            first(Sign::ShortenedFraction),
            message!(
                "has a decimal ID, which was read without the zeros at its end, as 12.5 for 12.50; \
                 if other parties write them, store the IDs as text"
            ),
        ),
    ];
    let warning = |(line, text): (Option<u64>, Message)| {
        line.map(|line| message!("{unit} {line} ").and(text))
    };
    Ok(warnings.into_iter().filter_map(warning).collect())
}

/// Compares the number of rows with what a footer or a first line may say it is.
pub(super) fn counts(tally: &Tally, head: &Head, request: &Request, unit: &str) -> Vec<Message> {
    let footer = tally.footer.filter(|said| *said != tally.rows).map(|said| {
        let (said, rows) = (grouped(said), counted(tally.rows, "row", "rows"));
        message!("its footer counts {said}, but it has {rows}; check its header and that it is whole, or \
             export it as CSV")
    });
    let below = tally.rows.saturating_sub(1);
    let first =
        head.count_line.as_ref().filter(|(_, counts)| counts.contains(&below)).map(|(line, _)| {
            let skip = message!([skip], "say {}", skip.to(line));
            message!(
                "{unit} {line} was read as a row, but may count the rows below it; if it does, "
            )
            .and(if request.is_list() { "remove it".into() } else { skip })
        });
    footer.into_iter().chain(first).collect()
}
