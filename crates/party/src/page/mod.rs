//! A page for the case file: one file of HTML, with no script and no link that leaves it.

mod drawing;

use std::collections::HashSet;
use std::fmt::{self, Display, Write};

use oblige_protocol::job::Job;
use oblige_protocol::job::money::{
    Followed, HOPS, KEEP_SHARE, LEAST_CHAIN, LEAST_PARALLEL, LINK_WITHIN, WITHIN,
};
use oblige_protocol::text::printable;
use oblige_tables::{Currency, counted, grouped};

use crate::money::{Holding, Money, Transfer};
use crate::provenance::Provenance;
use crate::results::Results;
use crate::time::Time;

/// The results of some parties of a job over payments. From `<style>` on, it can be part of a notebook.
pub(crate) struct Page<'a> {
    pub job: &'a Job,
    pub parties: &'a [Results],
    pub provenance: Option<&'a Provenance>,
}

/// Users' text, which no browser takes for markup.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        printable(self.0).chars().try_for_each(|letter| match letter {
            '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(letter)),
            _ => out.write_char(letter),
        })
    }
}

/// Minor units, as in 1,234.50.
fn amount(currency: Currency, minor: u64) -> String {
    let (digits, scale) = (currency.digits() as usize, currency.scale() as u64);
    let whole = grouped(minor / scale);
    if digits == 0 { whole } else { format!("{whole}.{:0digits$}", minor % scale) }
}

impl Display for Page<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title = match self.job.followed() {
            Some(Followed::Chains) => "Payments that pass money on",
            _ => "Where the reported money is",
        };
        write!(
            out,
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n<main class=\"oblige\">\n<h1>{title}</h1>\n",
            include_str!("style.css")
        )?;
        self.write_job(out)?;
        for (number, results) in self.parties.iter().enumerate() {
            let Some(money) = &results.money else { continue };
            writeln!(out, "<h2>{}</h2>", Text(&results.name))?;
            match (results.steps[0].withheld, money.followed) {
                (Some(why), _) => writeln!(
                    out,
                    "<p class=\"alert\">The results are withheld ({why}), since they would pass a \
                     bound of the job. That does not mean that there are none.</p>"
                )?,
                (None, Followed::Funds) => money.write_cases(out, number)?,
                (None, Followed::Chains) => money.write_chains(out)?,
            }
        }
        out.write_str("</main>\n")
    }
}

impl Page<'_> {
    fn write_job(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (job, step) = (self.job, &self.job.steps[0]);
        let mut facts = match self.provenance {
            None => vec![
                ("Job", format!("{}, as a rehearsal", step.name())),
                ("Fingerprint", "none, since it has no job file".into()),
            ],
            Some(Provenance { name, fingerprint, parties, absent, time, rehearsal, .. }) => {
                let kind = if *rehearsal { ", as a rehearsal" } else { "" };
                let mut facts = vec![
                    ("Job", format!("{name}{kind}")),
                    ("Fingerprint", fingerprint.clone()),
                    ("Run", format!("{time}, on the data of {}", parties.join(", "))),
                ];
                facts.extend((!absent.is_empty()).then(|| ("Absent", absent.join(", "))));
                facts
            }
        };
        let options = &step.options;
        facts.push(("Rule", oblige_jobfile::consent::paid_from(job)));
        let is_chains = job.followed() == Some(Followed::Chains);
        let wait = options.wait(if is_chains { LINK_WITHIN } else { WITHIN });
        let least = amount(Currency::of(job.currency.as_deref()), job.least_amount());
        let limits = format!(
            "A path has at most {}. Amounts below {least} are not followed{}.",
            counted(options.whole(HOPS).into(), "payment", "payments"),
            wait.map_or(String::new(), |wait| format!(", nor waits over {wait}")),
        );
        facts.push(("Limits", limits));
        if is_chains {
            let (chain, routes) = (options.whole(LEAST_CHAIN), options.whole(LEAST_PARALLEL));
            let hits = format!(
                "A payment on a round trip, on a chain of {chain}, or on one of {routes} parallel \
                 routes. Two payments are linked if a share of {} of each is the same money.",
                options.number(KEEP_SHARE)
            );
            facts.push(("Hits", hits));
        }
        facts.extend(job.currency.clone().map(|code| ("Currency", code)));
        out.write_str("<dl>\n")?;
        for (term, text) in facts {
            writeln!(out, "<dt>{term}</dt><dd>{}</dd>", Text(&text))?;
        }
        out.write_str(
            "</dl>\n<p class=\"note\">A rule is a convention, and no proof that money went this \
             way. Another rule gives other amounts. Times are by the bank's own clock.</p>\n",
        )
    }
}

/// A table whose last so many columns are `numbers`. Each row has a class, and cells that are HTML.
fn table<const COLUMNS: usize>(
    out: &mut fmt::Formatter<'_>,
    (headings, numbers): ([&str; COLUMNS], usize),
    rows: impl Iterator<Item = (&'static str, [String; COLUMNS])>,
) -> fmt::Result {
    out.write_str("<div class=\"wide\"><table>\n")?;
    let head = [("th", ("head", headings.map(String::from)))];
    for (tag, (class, cells)) in head.into_iter().chain(rows.map(|row| ("td", row))) {
        write!(out, "<tr class=\"{class}\">")?;
        for (at, cell) in cells.iter().enumerate() {
            let class = if at + numbers < COLUMNS { "" } else { " class=\"number\"" };
            write!(out, "<{tag}{class}>{cell}</{tag}>")?;
        }
        out.write_str("</tr>\n")?;
    }
    out.write_str("</table></div>\n")
}

fn held(case: &[Holding]) -> u64 {
    case.iter().map(|holding| holding.held).sum()
}

impl Money {
    fn amount(&self, minor: u64) -> String {
        amount(self.currency, minor)
    }

    fn time(&self, time: Time) -> String {
        self.time_format.as_ref().map_or_else(|| time.to_string(), |own| time.0.to_string_as(own))
    }

    /// The first cells of a payment's row.
    fn cells(&self, Transfer { name, payer, payee, amount, time, .. }: &Transfer) -> [String; 5] {
        [&self.time(*time), name, payer, payee, &self.amount(*amount)]
            .map(|text| Text(text).to_string())
    }

    /// `party` is its number in the page.
    fn write_cases(&self, out: &mut fmt::Formatter<'_>, party: usize) -> fmt::Result {
        let is_one =
            |a: &Holding, b: &Holding| (a.case, &a.reported_by) == (b.case, &b.reported_by);
        let mut cases = Vec::from_iter(self.holdings.chunk_by(is_one));
        cases.sort_by_key(|case| std::cmp::Reverse(held(case)));
        if cases.is_empty() {
            return writeln!(out, "<p>No reported money has reached its accounts.</p>");
        }
        let holders = |rows: &[Holding]| {
            let holding = rows.iter().filter(|row| row.held > 0);
            holding.map(|row| &row.account).collect::<HashSet<_>>().len() as u64
        };
        let total = |rows: &[Holding]| {
            let accounts = counted(holders(rows), "account", "accounts");
            format!("<b>{}</b> is still held, in {accounts}", self.amount(held(rows)))
        };
        let reached = counted(cases.len() as u64, "case has", "cases have");
        writeln!(out, "<p>{reached} reached its accounts. {}.</p>", total(&self.holdings))?;
        out.write_str(
            "<p class=\"note\">Blue boxes are its own accounts that the money was followed into. Grey \
             ones are other banks' accounts, or got too little to follow.</p>\n",
        )?;
        if cases.len() > 1 {
            let rows = cases.iter().enumerate().map(|(at, case)| {
                let name = Text(case[0].case.as_str());
                let link = format!("<a href=\"#case-{party}-{at}\">{name}</a>");
                let reporter = Text(&case[0].reported_by).to_string();
                ("case", [link, reporter, holders(case).to_string(), self.amount(held(case))])
            });
            table(out, (["case", "reported by", "accounts that hold it", "held"], 2), rows)?;
        }
        for (at, case) in cases.into_iter().enumerate() {
            let (name, reporter) = (Text(case[0].case.as_str()), Text(&case[0].reported_by));
            writeln!(out, "<section id=\"case-{party}-{at}\">\n<h3>Case {name}</h3>")?;
            writeln!(out, "<p>Reported by {reporter}. {}.</p>", total(case))?;
            drawing::write(out, case, self.currency)?;
            self.write_payments(out, case)?;
            out.write_str("</section>\n")?;
        }
        Ok(())
    }

    /// Each credit, and under it the debits by which its part of the case left.
    fn write_payments(&self, out: &mut fmt::Formatter<'_>, case: &[Holding]) -> fmt::Result {
        let row = |way: &str, [a, b, c, d, e]: [String; 5], part, held| {
            [way.into(), a, b, c, d, e, self.amount(part), held]
        };
        let rows = case.iter().flat_map(|holding| {
            let held = format!("<b>{}</b>", self.amount(holding.held));
            let credit = ("in", row("in", self.cells(&holding.credit), holding.received, held));
            let debits = holding.onward.iter().map(|(debit, part)| {
                let cash = || ["", "no counterparty", "", "", ""].map(String::from);
                let cells = debit.as_ref().map_or_else(cash, |debit| self.cells(debit));
                ("out", row("↳ out", cells, *part, String::new()))
            });
            [credit].into_iter().chain(debits)
        });
        let headings = ["", "time", "payment", "from", "to", "amount", "of this case", "held"];
        table(out, (headings, 3), rows)
    }

    fn write_chains(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hits = counted(self.chained.len() as u64, "payment is a hit", "payments are hits");
        writeln!(out, "<p>{hits}.</p>")?;
        let rows = self.chained.iter().map(|hit| {
            let ([a, b, c, d, e], returns) = (self.cells(&hit.transfer), ["no", "yes"]);
            let returns = returns[usize::from(hit.round_trip)].into();
            ("hit", [a, b, c, d, e, hit.chain.to_string(), returns, hit.parallel.to_string()])
        });
        let headings =
            ["time", "payment", "from", "to", "amount", "chain", "round trip", "parallel"];
        table(out, (headings, 4), rows)
    }
}
