//! The options of an input by their keys, for a party's settings and for its notes.

use super::{Input, InputFile, Layout, PerParty};

/// An option's key, the party's name if the value is for it alone, and the value.
pub(crate) type Choice = (String, Option<String>, String);

/// The options that say how a file is spelled, and so need not suit the same rows in another format.
const OF_FORMAT: [&str; 9] = [
    "time-format",
    "header",
    "skip",
    "delimiter",
    "decimal",
    "encoding",
    "sheet",
    "list-sheet",
    "list-header",
];

/// Each option with its key, by the kind of its value.
pub(crate) struct Fields<'a> {
    pub files: [(&'static str, &'a mut Vec<InputFile>); 6],
    pub values: Vec<(&'static str, &'a mut PerParty)>,
    pub switches: [(&'static str, &'a mut Option<bool>); 2],
}

impl Input {
    pub(crate) fn fields(&mut self) -> Fields<'_> {
        // Both are taken apart in full, so that a new field cannot be forgotten here.
        let Input {
            edges,
            vertices,
            source: _,
            sources,
            source_column,
            own,
            own_column,
            source_weight,
            source_time,
            source_case,
            stop,
            cases_file,
            party: _,
            layout,
        } = self;
        let Layout {
            from,
            to,
            weight,
            time,
            time_format,
            zone,
            side,
            payment_id,
            balance,
            keep,
            ignore,
            header,
            skip,
            delimiter,
            decimal,
            encoding,
            sheet,
            list_sheet,
            id_column,
            list_header,
        } = layout;
        Fields {
            files: [
                ("edges", edges),
                ("vertices", vertices),
                ("sources", sources),
                ("own", own),
                ("stop", stop),
                ("cases-file", cases_file),
            ],
            values: vec![
                ("source-column", source_column),
                ("own-column", own_column),
                ("source-weight", source_weight),
                ("source-time", source_time),
                ("source-case", source_case),
                ("from", from),
                ("to", to),
                ("weight", weight),
                ("time", time),
                ("time-format", time_format),
                ("zone", zone),
                ("side", side),
                ("payment-id", payment_id),
                ("balance", balance),
                ("keep", keep),
                ("ignore", ignore),
                ("skip", skip),
                ("delimiter", delimiter),
                ("decimal", decimal),
                ("encoding", encoding),
                ("sheet", sheet),
                ("list-sheet", list_sheet),
                ("id-column", id_column),
            ],
            switches: [("header", header), ("list-header", list_header)],
        }
    }

    /// The same, with each option that it leaves out as in `other`.
    pub fn or(mut self, mut other: Input) -> Input {
        fn fill<'a, T: Default + 'a>(
            own: impl IntoIterator<Item = (&'static str, &'a mut T)>,
            other: impl IntoIterator<Item = (&'static str, &'a mut T)>,
            is_unset: fn(&T) -> bool,
        ) {
            let unset = own.into_iter().zip(other).filter(|((_, own), _)| is_unset(own));
            unset.for_each(|((_, own), (_, other))| *own = std::mem::take(other));
        }
        fill([("source", &mut self.source)], [("source", &mut other.source)], Vec::is_empty);
        let (own, other) = (self.fields(), other.fields());
        fill(own.files, other.files, Vec::is_empty);
        fill(own.values, other.values, PerParty::is_empty);
        fill(own.switches, other.switches, Option::is_none);
        self
    }

    /// How `party` reads its files.
    pub(crate) fn choices(&self, party: &str) -> Vec<Choice> {
        let (mut input, mut choices) = (self.clone(), Vec::new());
        let Fields { values, switches, .. } = input.fields();
        for (key, values) in values {
            choices.extend(
                values.of(party).into_iter().map(|(name, value)| (key.into(), name, value)),
            );
        }
        for (key, switch) in switches {
            choices.extend(switch.map(|is_on| (key.into(), None, is_on.to_string())));
        }
        choices
    }

    /// An input with these `choices`, and no file. Unless it is for the `same_format`, it has only
    /// those that say what the rows mean.
    pub(crate) fn of_choices(choices: &[Choice], same_format: bool) -> Input {
        let of = |key: &'static str| {
            let counts = same_format || !OF_FORMAT.contains(&key);
            choices.iter().filter(move |(other, ..)| counts && other == key)
        };
        let mut input = Input::default();
        let Fields { values, switches, .. } = input.fields();
        for (key, values) in values {
            *values = of(key).map(|(_, name, value)| (name.clone(), value.clone())).collect();
        }
        for (key, switch) in switches {
            *switch = of(key).find_map(|(.., value)| value.parse().ok());
        }
        input
    }
}
