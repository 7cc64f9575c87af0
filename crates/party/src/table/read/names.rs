//! The usual names of columns.

/// Names for an edge's two ends that go together.
const PAIRS: &[(&str, &str)] = &[
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("payer", "payee"),
    ("debtor", "creditor"),
    ("originator", "beneficiary"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("orig", "dest"),
    ("orig", "bene"),
    ("caller", "callee"),
    ("follower", "followee"),
    ("citing", "cited"),
];
const IDS: &[&str] =
    &["id", "ids", "vertex", "vertices", "node", "nodes", "account", "accounts", "acct", "iban"];
/// What else a list of IDs may be headed, as a whole name.
const LISTS: &[&str] = &["source", "sources", "seed", "seeds", "name", "customer", "user"];
const WEIGHTS: &[&str] = &["weight", "amount", "amt", "value", "distance", "cost"];
/// A name with one of these is about an end, or about no end at all, as `valid_from` is.
const ATTRIBUTES: &[&str] = &[
    "date",
    "time",
    "timestamp",
    "valid",
    "year",
    "balance",
    "oldbalance",
    "newbalance",
    "currency",
    "type",
    "count",
    "amount",
    "amt",
    "weight",
    "value",
];

pub(super) enum Found<T> {
    Nothing,
    One(T),
    /// Equally likely.
    Several,
}

impl<T> Found<T> {
    pub(super) fn is_found(&self) -> bool {
        !matches!(self, Found::Nothing)
    }
}

/// The words of `sourceNodeID` or `source_node_id`, in lower case.
fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().take(100).collect();
    let mut words = vec![String::new()];
    for (at, letter) in letters.iter().enumerate() {
        let after_lower = at > 0 && !letters[at - 1].is_uppercase();
        let before_lower = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if !letter.is_alphanumeric() || (letter.is_uppercase() && (after_lower || before_lower)) {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| letter.is_alphanumeric()) {
            word.extend(letter.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// A column's name, ready to be compared with the usual ones.
struct Name {
    words: Vec<String>,
    joined: String,
}

impl Name {
    fn new(name: &str) -> Name {
        // Digits and `@` are signs of an ID, such as `node_7` or `sender@example.org`.
        let is_id = name.contains(|c: char| c.is_ascii_digit() || c == '@') || name.contains("://");
        let words = if is_id { Vec::new() } else { words(name) };
        Name { joined: words.concat(), words }
    }

    fn has_any(&self, words: &[&str]) -> bool {
        self.words.iter().any(|word| words.contains(&word.as_str()))
    }

    /// 3 for `usual` itself, 2 for it with a word such as `id`, 1 for it among other words.
    fn likeness(&self, usual: &str) -> u32 {
        // `SOURCENODEID` has no word boundaries to go by.
        let run_on = self.joined.strip_prefix(usual).is_some_and(|rest| {
            let rest = IDS.iter().find_map(|id| rest.strip_prefix(id));
            rest.is_some_and(|rest| ["", "id", "no", "number"].contains(&rest))
        });
        if self.joined == usual {
            3
        } else if run_on
            || (self.has_any(&[usual]) && self.has_any(IDS) && !self.has_any(ATTRIBUTES))
        {
            2
        } else {
            u32::from(self.has_any(&[usual]) && !self.has_any(ATTRIBUTES))
        }
    }

    fn as_end(&self, end: usize) -> u32 {
        PAIRS.iter().map(|pair| self.likeness([pair.0, pair.1][end])).max().unwrap_or(0)
    }

    fn as_id(&self) -> u32 {
        let run_on = IDS.iter().filter_map(|id| self.joined.strip_prefix(id));
        match self.joined.as_str() {
            whole if IDS.contains(&whole) => 4,
            _ if run_on.into_iter().any(|rest| ["id", "no", "number"].contains(&rest)) => 3,
            _ if self.has_any(IDS) && !self.has_any(ATTRIBUTES) => 2,
            whole => u32::from(LISTS.contains(&whole)),
        }
    }
}

fn best<T>(candidates: impl Iterator<Item = (u32, T)>) -> Found<T> {
    let (mut top, mut found) = (0, Found::Nothing);
    for (score, candidate) in candidates.filter(|(score, _)| *score > 0) {
        if score > top {
            (top, found) = (score, Found::One(candidate));
        } else if score == top {
            found = Found::Several;
        }
    }
    found
}

/// The columns that `header` names as a row's IDs: one in a list, two for an edge.
pub(super) fn ends(header: &[String], list: bool) -> Found<Vec<usize>> {
    let names: Vec<Name> = header.iter().map(|name| Name::new(name)).collect();
    if list {
        // The first column is the default, so it wins whenever its name is usual at all.
        let score = |(at, name): (usize, &Name)| match name.as_id() {
            2.. if at == 0 => (5, vec![at]),
            1 if at > 0 => (0, vec![at]),
            score => (score, vec![at]),
        };
        return best(names.iter().enumerate().map(score));
    }
    let usual = |end| {
        let scored = names.iter().enumerate().map(|(at, name)| (at, name.as_end(end)));
        scored.filter(|(_, score)| *score > 0).take(32).collect::<Vec<_>>()
    };
    let (froms, tos) = (usual(0), usual(1));
    let pairs = froms.iter().flat_map(|from| tos.iter().map(move |to| (*from, *to)));
    best(pairs.filter(|(from, to)| from.0 != to.0).map(|((from, first), (to, second))| {
        let paired = |pair: &(&str, &str)| {
            names[from].likeness(pair.0) > 0 && names[to].likeness(pair.1) > 0
        };
        (first + second + 10 * u32::from(PAIRS.iter().any(paired)), vec![from, to])
    }))
}

/// The column that `header` names as one end of an edge: 0 for its start, 1 for its end.
pub(super) fn end(header: &[String], end: usize) -> Found<usize> {
    best(header.iter().enumerate().map(|(at, name)| (Name::new(name).as_end(end), at)))
}

/// Whether `cell` is a usual name for IDs and nothing more, so unlikely to be an ID itself.
pub(super) fn is_exact(cell: &str) -> bool {
    let name = Name::new(cell);
    name.as_id() >= 3 || name.as_end(0) == 3 || name.as_end(1) == 3
}

/// The stem of a header such as `node1,node2` or `id_1,id_2`.
pub(super) fn numbered_stem<'a>(first: &'a str, second: &str) -> Option<&'a str> {
    let stem = first.strip_suffix('1').filter(|stem| Some(*stem) == second.strip_suffix('2'))?;
    let word = stem.trim_end_matches(['_', ' ']).to_lowercase();
    ["node", "vertex", "id"].contains(&word.as_str()).then_some(stem)
}

/// The column that `header` names as the weight, among those not `taken`.
pub(super) fn weight(header: &[String], taken: &[usize]) -> Found<usize> {
    let score = |name: Name| match name.joined.as_str() {
        "weight" | "weights" => 3,
        whole if WEIGHTS.contains(&whole) => 2,
        _ => u32::from(name.has_any(WEIGHTS) && !name.has_any(&["date", "time", "currency"])),
    };
    let free = header.iter().enumerate().filter(|(at, _)| !taken.contains(at));
    best(free.map(|(at, name)| (score(Name::new(name)), at)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picked(header: &str) -> Option<Vec<usize>> {
        match ends(&header.split(',').map(String::from).collect::<Vec<_>>(), false) {
            Found::One(columns) => Some(columns),
            _ => None,
        }
    }

    #[test]
    fn the_likeliest_names_pick_the_ends() {
        for (header, expected) in [
            ("sourceNodeId,targetNodeId,value,time", [0, 1]),
            ("SOURCENODEID,TARGETNODEID", [0, 1]),
            ("amount,TO,From", [2, 1]),
            ("source,from,to", [1, 2]),
            ("step,nameOrig,oldbalanceOrg,nameDest,oldbalanceDest", [1, 3]),
            ("sender_name,sender_id,receiver_name,receiver_id", [1, 3]),
        ] {
            assert_eq!(picked(header), Some(expected.to_vec()), "{header}");
        }
        for header in ["a,b,valid_from,valid_to", "src1,dst1", "tom,frome", "from,to,from,to"] {
            assert_eq!(picked(header), None, "{header}");
        }
    }
}
