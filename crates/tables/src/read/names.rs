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
/// More that is about an end. Such columns may be the ends, but are no rivals to other columns.
const DETAILS: &[&str] =
    &["country", "city", "state", "region", "zip", "lat", "lon", "label", "ccy", "port"];
/// What is said of a vertex, and so is not its ID.
const MEASURES: &[&str] =
    &["risk", "score", "grade", "rank", "pagerank", "degree", "probability", "balance"];
/// More words of which headers are made. They say that a row is a header, but not which end is which.
const HEADINGS: &str = "a b address bank borrower buyer card child client code company counterparty \
    customer customers debit credit end entity head holder item key lender merchant name no nr num \
    number owner parent party person product seller shop start store supplier tail user vendor \
    wallet watchlist absender auftraggeber begünstigter empfaenger empfänger gegenkonto konto \
    kontonummer kunde nach quelle von zahler zahlungsempfänger ziel bénéficiaire cible compte \
    destinataire émetteur expéditeur payeur beneficiario cuenta destinatario destino ordenante \
    origen origem pagador remitente conto mittente ordinante begunstigde betaler naar ontvanger \
    rekening tegenrekening van";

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
    if let Some(ends) = neo4j_ends(header, list) {
        return Found::One(ends);
    }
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
    best(pairs(&names).into_iter().map(|(score, pair)| (score, pair.to_vec())))
}

/// What is added to the score of two names that go together.
const PAIRED: u32 = 10;

/// The columns that may be the two ends, each pair with its score.
fn pairs(names: &[Name]) -> Vec<(u32, [usize; 2])> {
    let usual = |end| {
        let scored = names.iter().enumerate().map(|(at, name)| (at, name.as_end(end)));
        scored.filter(|(_, score)| *score > 0).take(32).collect::<Vec<_>>()
    };
    let (froms, tos) = (usual(0), usual(1));
    let pairs = froms.iter().flat_map(|from| tos.iter().map(move |to| (*from, *to)));
    let scored = pairs.filter(|(from, to)| from.0 != to.0).map(|((from, first), (to, second))| {
        let paired = |pair: &(&str, &str)| {
            names[from].likeness(pair.0) > 0 && names[to].likeness(pair.1) > 0
        };
        (first + second + PAIRED * u32::from(PAIRS.iter().any(paired)), [from, to])
    });
    scored.collect()
}

/// A Neo4j header such as `person:START_ID(People)`: its type in capitals, and its ID space.
fn neo4j_field(name: &str) -> Option<(String, &str)> {
    let (_, field) = name.split('{').next()?.split_once(':')?;
    let (kind, space) = field.split_once('(').unwrap_or((field, ""));
    let kind = kind.trim().to_ascii_uppercase();
    ["ID", "START_ID", "END_ID"].contains(&kind.as_str()).then_some((kind, space))
}

pub(super) fn id_space(name: &str) -> &str {
    neo4j_field(name).map_or("", |(_, space)| space)
}

/// The ends as Neo4j's importer names them, or its export.
fn neo4j_ends(header: &[String], list: bool) -> Option<Vec<usize>> {
    let wanted: &[_] =
        if list { &[("ID", "_id")] } else { &[("START_ID", "_start"), ("END_ID", "_end")] };
    let place = |(kind, exported): &(&str, &str)| {
        let is_it = |name: &String| {
            neo4j_field(name).is_some_and(|field| field.0 == *kind) || (!list && name == exported)
        };
        header.iter().position(is_it)
    };
    wanted.iter().map(place).collect()
}

/// Columns that are not `taken`, and may be the IDs as well as `ends`: as many, or none.
pub(super) fn others(header: &[String], ends: &[usize], taken: &[usize]) -> Vec<usize> {
    let free = |(at, name): (usize, &String)| {
        let name = Name::new(if taken.contains(&at) { "" } else { name });
        if name.has_any(DETAILS) { Name::new("") } else { name }
    };
    let names: Vec<Name> = header.iter().enumerate().map(free).collect();
    if let [id] = ends {
        let rival =
            (0..names.len()).find(|at| names[*at].as_id() >= 3 && names[*at].joined != "id");
        return Vec::from_iter(rival.filter(|_| neo4j_field(&header[*id]).is_none()));
    }
    let paired = pairs(&names).into_iter().filter(|(score, _)| *score > PAIRED).rev();
    if let Some((_, pair)) = paired.max_by_key(|(score, _)| *score) {
        return pair.to_vec();
    }
    // pandas and others number a name that is there twice: `Account` and `Account.1`.
    let is_account = |at: &usize| {
        let name = Name::new(header[*at].trim_end_matches(|c: char| !c.is_alphabetic()));
        let about = name.has_any(ATTRIBUTES) || name.has_any(DETAILS) || name.has_any(&["name"]);
        !taken.contains(at)
            && !about
            && (name.has_any(&IDS[2..]) || name.has_any(&["counterparty"]))
    };
    let accounts: Vec<usize> = (0..header.len()).filter(is_account).take(2).collect();
    if accounts.len() == 2 { accounts } else { Vec::new() }
}

/// The column that `header` names as one end of an edge: 0 for its start, 1 for its end.
pub(super) fn end(header: &[String], end: usize) -> Found<usize> {
    best(header.iter().enumerate().map(|(at, name)| (Name::new(name).as_end(end), at)))
}

/// Whether `cell` is a usual name for IDs and nothing more, so unlikely to be an ID itself.
pub(super) fn is_exact(cell: &str) -> bool {
    let name = Name::new(cell);
    name.as_id() >= 3 || is_end(cell) || neo4j_field(cell).is_some()
}

/// Whether `cell` is exactly a usual name for one end of an edge.
pub(super) fn is_end(cell: &str) -> bool {
    let name = Name::new(cell);
    name.as_end(0) == 3 || name.as_end(1) == 3
}

/// Whether a list of IDs may be headed `cell`.
pub(super) fn is_list_name(cell: &str) -> bool {
    Name::new(cell).as_id() > 0 || is_heading(cell)
}

/// Whether `cell` is made only of words that headers have.
pub(super) fn is_heading(cell: &str) -> bool {
    let known = |word: &String| {
        let ends = PAIRS.iter().flat_map(|pair| [pair.0, pair.1]);
        HEADINGS.split(' ').chain(ends).chain(IDS.iter().copied()).any(|known| known == word)
    };
    let name = Name::new(cell);
    name.joined.len() > 2 && name.words.iter().all(known)
}

pub(super) fn is_measure(cell: &str) -> bool {
    let name = Name::new(cell);
    name.has_any(MEASURES) || name.has_any(WEIGHTS) || name.has_any(&["count"])
}

/// Whether `cell` is what a tool calls the column of row numbers that it adds.
pub(super) fn is_row_number(cell: &str) -> bool {
    const NAMES: &str = "index level0 unnamed0 rownr rowno rownum rownumber rowid rownames";
    let name: String = cell.chars().filter(|c| c.is_alphanumeric()).collect();
    ["", "#", "...1"].contains(&cell) || NAMES.split(' ').any(|n| n.eq_ignore_ascii_case(&name))
}

/// Whether `names` are those that a tool gives to columns without any, such as `V1`, `V2`.
pub(super) fn are_defaults<'a>(names: impl Iterator<Item = &'a str> + Clone) -> bool {
    const STEMS: &[&str] =
        &["", "V", "X", "f", "_c", "col", "col_", "column", "column_", "Column", "_"];
    let count = |stem: &str, first: usize| {
        let number = |name: &str| name.strip_prefix(stem)?.parse::<usize>().ok();
        names.clone().zip(first..).all(|(name, at)| number(name) == Some(at))
    };
    STEMS.iter().any(|stem| count(stem, 0) || count(stem, 1))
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

pub(super) fn time(header: &[String], taken: &[usize]) -> Found<usize> {
    const WHOLE: &[&str] = &["time", "timestamp", "datetime", "date", "step", "ts", "when", "day"];
    const PARTS: &[&str] = &["time", "timestamp", "datetime", "date", "timestep", "datum"];
    let score = |name: Name| match name.joined.as_str() {
        whole if WHOLE.contains(&whole) => 2,
        _ if name.has_any(&["zone", "birth"]) => 0,
        _ => u32::from(name.has_any(PARTS) || name.words.last().is_some_and(|word| word == "at")),
    };
    let free = header.iter().enumerate().filter(|(at, _)| !taken.contains(at));
    best(free.map(|(at, name)| (score(Name::new(name)), at)))
}

/// The first column that is named like a source's grade.
pub(super) fn grade(header: &[String], taken: &[usize]) -> Option<usize> {
    const GRADES: &[&str] =
        &["risk", "score", "grade", "weight", "severity", "priority", "probability", "rating"];
    (0..header.len()).find(|at| !taken.contains(at) && Name::new(&header[*at]).has_any(GRADES))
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
