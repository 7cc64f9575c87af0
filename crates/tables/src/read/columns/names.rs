//! The usual names of columns, and how like them a name is. Lists of words are separated by spaces.

use super::ledger_names::{self, NOT_AMOUNT};

/// Names for an edge's two ends that go together.
const PAIRS: [[&str; 2]; 13] = [
    ["source", "target destination dest"],
    ["src", "dst dest tgt trg"],
    ["from", "to"],
    ["sender", "receiver recipient"],
    ["payer", "payee"],
    ["debtor", "creditor"],
    ["dbtr", "cdtr"],
    ["originator", "beneficiary"],
    ["origin", "destination dest"],
    ["orig", "dest bene"],
    ["caller", "callee"],
    ["follower", "followee"],
    ["citing", "cited"],
];
const IDS: &str = "id ids vertex vertices node nodes account accounts acct iban";
/// What else a list of IDs may be headed, as a whole name.
const LISTS: &str = "source sources seed seeds name customer user";
/// A name with one of these is about an end, or about no end at all, as `valid_from` is.
pub(super) const ATTRIBUTES: &str = "date time timestamp valid year balance oldbalance newbalance currency \
    type count amount amt weight value tp agt ultmt";
/// More that is about an end. Such columns may be the ends, but are no rivals to other columns.
pub(super) const DETAILS: &str = "country city state region zip lat lon label ccy port \
    location nm";
/// What is said of a vertex, and so is not its ID.
const MEASURES: &str = "risk score grade rank pagerank degree probability balance count weight \
    amount amt value distance cost";
/// More words of which headers are made. They say that a row is a header, but not which end is which.
const HEADINGS: &str = "a b address bank borrower buyer card child client code company counterparty \
    customer customers debit credit end entity head holder item key lender merchant name no nr num \
    number owner parent party person product seller shop start store supplier tail user vendor \
    wallet watchlist absender auftraggeber begünstigter empfaenger empfänger gegenkonto konto \
    kontonummer kunde nach quelle von zahler zahlungsempfänger ziel bénéficiaire cible compte \
    destinataire émetteur expéditeur payeur beneficiario cuenta destinatario destino ordenante \
    origen origem pagador remitente conto mittente ordinante begunstigde betaler naar ontvanger \
    rekening tegenrekening van";
/// What tools call the column of row numbers that they add, without its signs and spaces.
const ROW_NUMBERS: &str = "index level0 unnamed0 rownr rowno rownum rownumber rowid rownames";
/// What tools put before the number of a column that has no name. The first is nothing.
const DEFAULT_STEMS: &str = " V X f _c col col_ column column_ Column _";

/// How a column other than an end is usually named.
pub(in crate::read) struct Usual {
    /// Whole names. Each list beats the lists before it, and all beat a word.
    pub(super) whole: &'static [&'static str],
    /// Words of a longer name, `unless` it also has one of those.
    pub(super) words: &'static str,
    pub(super) unless: &'static str,
}

pub(in crate::read) const WEIGHT: Usual = Usual {
    whole: &["amount amt value distance cost", "weight weights"],
    words: "weight amount amt value distance cost",
    unless: NOT_AMOUNT,
};
pub(super) const TIME: Usual = Usual {
    whole: &["time timestamp datetime date step ts when day"],
    words: "time timestamp datetime date timestep datum dt tm ts uhrzeit",
    unless: "zone birth",
};
pub(super) const GRADE: Usual = Usual {
    whole: &[],
    words: "risk score grade weight severity priority probability rating",
    unless: "",
};

impl Usual {
    /// The columns of `header` that are most like this, among those not `taken`.
    pub(in crate::read) fn find(&self, header: &[String], taken: &[usize]) -> Vec<usize> {
        let free = (0..header.len()).filter(|at| !taken.contains(at));
        best(free.map(|at| (self.score(&Name::new(&header[at])), at)))
    }

    pub(super) fn score(&self, name: &Name) -> usize {
        match self.whole.iter().position(|whole| name.is(whole)) {
            Some(rank) => 2 + rank,
            None => usize::from(name.has(self.words) && !name.has(self.unless)),
        }
    }
}

/// The candidates that have the highest score, unless that is 0. Several are a tie.
pub(super) fn best<T>(candidates: impl Iterator<Item = (usize, T)>) -> Vec<T> {
    let candidates = Vec::from_iter(candidates.filter(|(score, _)| *score > 0));
    let top = candidates.iter().map(|(score, _)| *score).max();
    candidates.into_iter().filter(|(score, _)| Some(*score) == top).map(|(_, it)| it).collect()
}

pub(super) fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

/// The words of a column's name, in lower case.
#[derive(Default)]
pub(super) struct Name(Vec<String>);

impl Name {
    /// Splits `sourceNodeID` or `source_node_id`. Digits and `@` are signs of an ID, such as
    /// `node_7` or `sender@example.org`, which has no words.
    pub(super) fn new(name: &str) -> Name {
        let name = &name.replace("e2e", "end_to_end").replace("E2E", "EndToEnd");
        if name.contains(|c: char| c.is_ascii_digit() || c == '@') || name.contains("://") {
            return Name::default();
        }
        let (letters, mut spaced) = (Vec::from_iter(name.chars().take(100)), String::new());
        for (at, letter) in letters.iter().enumerate() {
            let after_lower = at > 0 && !letters[at - 1].is_uppercase();
            let before_lower = letters.get(at + 1).is_some_and(|next| next.is_lowercase());
            spaced.extend((letter.is_uppercase() && (after_lower || before_lower)).then_some(' '));
            spaced.extend(if letter.is_alphanumeric() { *letter } else { ' ' }.to_lowercase());
        }
        let mut words = Vec::from_iter(spaced.split_whitespace().map(String::from));
        // `booked_at` is a time.
        let is_time = words.len() > 1 && words.last().is_some_and(|last| last == "at");
        words.extend(is_time.then(|| "time".into()));
        Name(words)
    }

    pub(super) fn all(header: &[String]) -> Vec<Name> {
        header.iter().map(|name| Name::new(name)).collect()
    }

    pub(super) fn words(&self) -> &[String] {
        &self.0
    }

    pub(super) fn is(&self, names: &str) -> bool {
        is_in(names, &self.0.concat())
    }

    pub(super) fn has(&self, words: &str) -> bool {
        self.0.iter().any(|word| is_in(words, word))
    }

    /// Whether it is `stem` and a word for an ID. `SOURCENODEID` has no boundaries to go by.
    fn is_id_of(&self, stem: &str) -> bool {
        let joined = self.0.concat();
        let endings = IDS.split(' ').filter_map(|id| joined.strip_prefix(stem)?.strip_prefix(id));
        endings.into_iter().any(|ending| ["", "id", "no", "number"].contains(&ending))
    }

    /// 3 for one of `usual` itself, 2 for it with a word such as `id`, 1 for it among other words.
    fn likeness(&self, usual: &str) -> usize {
        match () {
            () if self.is(usual) => 3,
            () if usual.split(' ').any(|stem| self.is_id_of(stem)) => 2,
            () if self.has(usual) && !self.has(ATTRIBUTES) => 1 + usize::from(self.has(IDS)),
            () => 0,
        }
    }

    /// `end` is 0 for an edge's start, and 1 for its end.
    pub(super) fn as_end(&self, end: usize) -> usize {
        PAIRS.iter().map(|pair| self.likeness(pair[end])).max().unwrap_or(0)
    }

    pub(super) fn as_id(&self) -> usize {
        match () {
            () if self.is(IDS) => 4,
            () if self.is_id_of("") => 3,
            () if self.has(IDS) && !self.has(ATTRIBUTES) => 2,
            () => self.is(LISTS).into(),
        }
    }
}

/// The columns that `header` names as a row's IDs: one in a list, two for an edge. Several such
/// answers are a tie.
pub(in crate::read) fn ends(header: &[String], list: bool) -> Vec<Vec<usize>> {
    if let Some(ends) = neo4j_ends(header, list) {
        return vec![ends];
    }
    let names = Name::all(header);
    // The first column is a list's default, so it wins whenever its name is usual at all.
    let as_id = |(at, name): (usize, &Name)| match name.as_id() {
        2.. if at == 0 => (5, vec![at]),
        1 if at > 0 => (0, vec![at]),
        score => (score, vec![at]),
    };
    if list {
        return best(names.iter().enumerate().map(as_id));
    }
    let statement = ledger_names::statement(&names).map(|ends| (PAIRED, ends));
    best(pairs(&names).into_iter().chain(statement))
}

/// What is added to the score of two names that go together.
const PAIRED: usize = 10;

/// The columns that may be the two ends, each pair with its score.
fn pairs(names: &[Name]) -> Vec<(usize, Vec<usize>)> {
    let [froms, tos] = [0, 1].map(|end| {
        let scored = names.iter().enumerate().map(|(at, name)| (at, name.as_end(end)));
        Vec::from_iter(scored.filter(|(_, score)| *score > 0).take(32))
    });
    let pairs = froms.iter().flat_map(|from| tos.iter().map(move |to| (*from, *to)));
    let scored = pairs.filter(|(from, to)| from.0 != to.0).map(|((from, first), (to, second))| {
        let fits = |[a, b]: &[&str; 2]| names[from].likeness(a) > 0 && names[to].likeness(b) > 0;
        (first + second + PAIRED * usize::from(PAIRS.iter().any(fits)), vec![from, to])
    });
    scored.collect()
}

/// The columns that `header` names as one end of an edge: 0 for its start, 1 for its end.
pub(super) fn end(header: &[String], end: usize) -> Vec<usize> {
    best(header.iter().enumerate().map(|(at, name)| (Name::new(name).as_end(end), at)))
}

/// A Neo4j header such as `person:START_ID(People)`: its type in capitals, and its ID space.
pub(super) fn neo4j_field(name: &str) -> Option<(String, &str)> {
    let (_, field) = name.split('{').next()?.split_once(':')?;
    let (kind, space) = field.split_once('(').unwrap_or((field, ""));
    let kind = kind.trim().to_ascii_uppercase();
    is_in("ID START_ID END_ID", &kind).then_some((kind, space))
}

/// The ends as Neo4j's importer names them, or its export.
fn neo4j_ends(header: &[String], list: bool) -> Option<Vec<usize>> {
    let wanted: &[_] = if list { &["ID"] } else { &["START_ID _start", "END_ID _end"] };
    let is_it = |kinds, name: &str| match neo4j_field(name) {
        Some((kind, _)) => is_in(kinds, &kind),
        None => name.starts_with('_') && is_in(kinds, name),
    };
    wanted.iter().map(|kinds| header.iter().position(|name| is_it(kinds, name))).collect()
}

/// pandas and others number a name that is there twice: `Account` and `Account.1`.
pub(super) fn unnumbered(name: &str) -> &str {
    name.trim_end_matches(|c: char| !c.is_alphabetic())
}

/// Columns that are not `taken`, and may be the IDs as well as `ends`: as many, or none.
pub(super) fn rivals(header: &[String], ends: &[usize], taken: &[usize]) -> Vec<usize> {
    let free = |(at, name): (usize, &String)| {
        let name = Name::new(unnumbered(name));
        if taken.contains(&at) || name.has(DETAILS) { Name::default() } else { name }
    };
    let names: Vec<Name> = header.iter().enumerate().map(free).collect();
    if let [id] = ends {
        let rival = names.iter().position(|name| name.as_id() >= 3 && !name.is("id"));
        return Vec::from_iter(rival.filter(|_| neo4j_field(&header[*id]).is_none()));
    }
    let is_account = |at: &usize| {
        names[*at].has("vertex vertices node nodes account accounts acct iban counterparty")
            && !(names[*at].has(ATTRIBUTES) || names[*at].has("name"))
    };
    let accounts = Vec::from_iter((0..names.len()).filter(is_account).take(2));
    let paired = best(pairs(&names).into_iter().filter(|(score, _)| *score > PAIRED));
    paired.into_iter().chain([accounts]).find(|pair| pair.len() == 2).unwrap_or_default()
}

/// Whether `cell` is a usual name for IDs and nothing more, so unlikely to be an ID itself.
pub(in crate::read) fn is_exact(cell: &str) -> bool {
    is_id(cell) || is_end(cell)
}

/// Whether `cell` is exactly a usual name for the IDs of a list.
pub(super) fn is_id(cell: &str) -> bool {
    Name::new(cell).as_id() >= 3 || neo4j_field(cell).is_some()
}

/// Whether `cell` is exactly a usual name for one end of an edge.
pub(super) fn is_end(cell: &str) -> bool {
    let name = Name::new(cell);
    PAIRS.as_flattened().iter().any(|usual| name.is(usual))
}

/// Whether a list of IDs may be headed `cell`.
pub(super) fn is_list_name(cell: &str) -> bool {
    Name::new(cell).as_id() > 0 || is_heading(cell)
}

/// Whether `cell` is made only of words that headers have.
pub(in crate::read) fn is_heading(cell: &str) -> bool {
    let lists = || PAIRS.as_flattened().iter().chain(&[HEADINGS, IDS]);
    let Name(words) = Name::new(cell);
    words.concat().len() > 2 && words.iter().all(|word| lists().any(|list| is_in(list, word)))
}

pub(super) fn is_measure(cell: &str) -> bool {
    Name::new(cell).has(MEASURES)
}

/// Whether `cell` is what a tool calls the column of row numbers that it adds.
pub(in crate::read) fn is_row_number(cell: &str) -> bool {
    let name: String = cell.chars().filter(|c| c.is_alphanumeric()).collect();
    ["", "#", "...1"].contains(&cell) || is_in(ROW_NUMBERS, &name.to_ascii_lowercase())
}

/// Whether `names` are those that a tool gives to columns without any, such as `V1`, `V2`.
pub(in crate::read) fn are_defaults<'a>(names: impl Iterator<Item = &'a String> + Clone) -> bool {
    let count = |stem: &str, first: usize| {
        let number = |name: &str| name.strip_prefix(stem)?.parse::<usize>().ok();
        names.clone().zip(first..).all(|(name, at)| number(name) == Some(at))
    };
    DEFAULT_STEMS.split(' ').any(|stem| count(stem, 0) || count(stem, 1))
}

/// The stem of a header such as `node1,node2` or `id_1,id_2`.
pub(in crate::read) fn numbered_stem<'a>(first: &'a str, second: &str) -> Option<&'a str> {
    let stem = first.strip_suffix('1').filter(|stem| Some(*stem) == second.strip_suffix('2'))?;
    Name::new(stem).is("node vertex id").then_some(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picked(header: &str) -> Option<Vec<usize>> {
        let mut best = ends(&Vec::from_iter(header.split(',').map(String::from)), false);
        best.pop().filter(|_| best.is_empty())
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
