//! Draws one case's way through a bank's accounts, from left to right.
//!
//! Each own account is drawn once, one column after whoever first paid it. Any other account is drawn
//! next to the own one that it deals with, since the bank does not know what lies between two of them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt;

use oblige_tables::Currency;

use super::{Holding, Text, amount};

const HEIGHT: usize = 56;
const ROW: usize = HEIGHT + 14;
const GAP: usize = 56;
const MARGIN: usize = 4;
/// The width of a letter of an ID, and the most that are shown: those of the longest IBAN.
const LETTER: f64 = 7.3;
const LETTERS: usize = 34;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Own,
    /// With its column.
    Payer(usize),
    Payee(usize),
}

struct Node<'a> {
    account: &'a str,
    role: Role,
    column: usize,
    row: usize,
    /// The nodes that were added for its sake.
    children: Vec<usize>,
    /// What it received, or as a payer, paid.
    amount: u64,
    held: u64,
}

#[derive(Default)]
struct Drawing<'a> {
    nodes: Vec<Node<'a>>,
    places: HashMap<(&'a str, Role), usize>,
    roots: Vec<usize>,
    flows: BTreeMap<[usize; 2], u64>,
}

impl<'a> Drawing<'a> {
    /// Adds the node if it is new.
    fn node(
        &mut self,
        account: &'a str,
        role: Role,
        column: usize,
        parent: Option<usize>,
    ) -> usize {
        *self.places.entry((account, role)).or_insert_with(|| {
            let number = self.nodes.len();
            parent.map_or(&mut self.roots, |parent| &mut self.nodes[parent].children).push(number);
            let children = Vec::new();
            self.nodes.push(Node { account, role, column, row: 0, children, amount: 0, held: 0 });
            number
        })
    }

    /// Gives each node's descendants rows of their own, so that few lines cross. Returns the rows.
    fn lay_out(&mut self) -> usize {
        let (mut waiting, mut rows) = (Vec::from_iter(self.roots.iter().rev().copied()), 0);
        // The last node's column, if the next may stand beside it.
        let mut beside = None;
        while let Some(next) = waiting.pop() {
            let node = &mut self.nodes[next];
            rows += usize::from(beside.is_none_or(|column| node.column <= column));
            (node.row, beside) = (rows - 1, node.children.first().map(|_| node.column));
            waiting.extend(node.children.iter().rev());
        }
        rows
    }

    fn new(case: &'a [Holding]) -> Self {
        let (mut all, credits) = (Self::default(), case.iter().map(|holding| holding.credit.row));
        let credits: HashSet<u32> = credits.collect();
        for Holding { account, received, held, credit, onward, .. } in case {
            let own = |account: &str| all.places.get(&(account, Role::Own)).copied();
            let from = match (own(&credit.payer), own(account)) {
                (Some(from), _) => from,
                (None, known) => {
                    let column = known.map_or(0, |to| all.nodes[to].column - 1);
                    let from = all.node(&credit.payer, Role::Payer(column), column, known);
                    all.nodes[from].amount += received;
                    from
                }
            };
            let to = all.node(account, Role::Own, all.nodes[from].column + 1, Some(from));
            all.nodes[to].amount += received;
            all.nodes[to].held += held;
            *all.flows.entry([from, to]).or_default() += received;
            for (debit, part) in onward {
                // A debit that is a credit too is drawn as that.
                if debit.as_ref().is_none_or(|debit| !credits.contains(&debit.row)) {
                    let payee = debit.as_ref().map_or("no counterparty", |debit| &debit.payee);
                    let column = all.nodes[to].column + 1;
                    let end = all.node(payee, Role::Payee(column), column, Some(to));
                    all.nodes[end].amount += part;
                    *all.flows.entry([to, end]).or_default() += part;
                }
            }
        }
        all
    }
}

/// `case` has its holdings in order of time.
pub(super) fn write(
    out: &mut fmt::Formatter<'_>,
    case: &[Holding],
    currency: Currency,
) -> fmt::Result {
    let mut drawing = Drawing::new(case);
    let (rows, Drawing { nodes, flows, .. }) = (drawing.lay_out(), drawing);
    let columns = nodes.iter().map(|node| node.column + 1).max().unwrap_or(0);
    let letters = nodes.iter().map(|node| node.account.chars().count()).max().unwrap_or(0);
    let width = (letters.clamp(19, LETTERS) as f64 * LETTER) as usize + 20;
    let corner = |node: &Node| [node.column * (width + GAP), node.row * ROW].map(|at| at + MARGIN);
    let (across, down) = (columns * (width + GAP), rows * ROW + MARGIN);
    writeln!(
        out,
        "<div class=\"wide\"><svg width=\"{across}\" height=\"{down}\" viewBox=\"0 0 {across} \
         {down}\" role=\"img\" aria-label=\"The payments of the table below\">"
    )?;
    let largest = flows.values().copied().max().unwrap_or(0).max(1);
    for ([from, to], flow) in flows {
        let ([left, top], [right, bottom]) = (corner(&nodes[from]), corner(&nodes[to]));
        let ([x, y], [end, level]) =
            ([left + width, top + HEIGHT / 2], [right - 8, bottom + HEIGHT / 2]);
        // What does not go to the next column runs between the rows.
        let (start, stop, lane) = (x + GAP / 3, end - GAP / 3, top + HEIGHT + (ROW - HEIGHT) / 2);
        let way = match nodes[to].column == nodes[from].column + 1 {
            true => format!("C{stop} {y} {start} {level} {end} {level}"),
            false => format!("H{start}V{lane}H{stop}V{level}H{end}"),
        };
        writeln!(
            out,
            "<path d=\"M{x} {y}{way}\" stroke-width=\"{:.1}\"><title>{}</title></path>\
             <polygon points=\"{end},{} {right},{level} {end},{}\"/>",
            1.5 + 7.0 * flow as f64 / largest as f64,
            amount(currency, flow),
            level - 6,
            level + 6,
        )?;
    }
    for node in &nodes {
        let ([x, y], [all, held]) =
            (corner(node), [node.amount, node.held].map(|at| amount(currency, at)));
        let (class, [middle, last]) = match node.role {
            Role::Own => {
                let class = if node.held > 0 { "own holds" } else { "own" };
                (class, [format!("received {all}"), format!("holds {held}")])
            }
            Role::Payer(_) => ("other", [format!("paid {all}"), String::new()]),
            Role::Payee(_) => ("other", [format!("was paid {all}"), String::new()]),
        };
        let mut id = String::from_iter(node.account.chars().take(LETTERS));
        if id.len() < node.account.len() {
            id.pop();
            id.push('…');
        }
        writeln!(
            out,
            "<g class=\"{class}\" transform=\"translate({x} {y})\"><rect width=\"{width}\" \
             height=\"{HEIGHT}\" rx=\"5\"/><text class=\"id\" x=\"10\" y=\"17\">{}</text>\
             <text x=\"10\" y=\"33\">{middle}</text><text class=\"last\" x=\"10\" y=\"48\">{last}\
             </text></g>",
            Text(&id)
        )?;
    }
    out.write_str("</svg></div>\n")
}
