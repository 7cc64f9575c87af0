//! The usual names of the columns that tables of payments have, ISO 20022's among them.

use super::names::{ATTRIBUTES, DETAILS, Name, Usual, best, is_in};
use crate::Currency;
use crate::read::money::Unit;
use crate::read::unread::Doubt;

/// A name with one of these is about an amount, or is another amount than the payment's.
pub(super) const NOT_AMOUNT: &str = "date dt time timestamp datetime datum currency ccy fee fees \
    tax vat commission balance is flag type";
const ACCOUNTS: &str = "account acct acc iban konto kontonummer auftragskonto rekening";
const COUNTERPARTIES: &str = "counterparty counter contra ctr ctrpty cpty partner other opposite \
    gegenkonto tegenrekening";
/// What may be said of a payment in a column's name, and changes nothing.
const OF_PAYMENT: &str = "tx txn trx trans transaction payment pmt transfer booking entry ntry \
    settlement processing order receipt txreceipt grp final is has was flag ind indicator code cd \
    prtry";

/// A list of whole names, or several of which each beats those before it.
const fn whole(whole: &'static [&'static str]) -> Usual {
    Usual { whole, words: "", unless: "" }
}

pub(super) const REFERENCE: Usual = whole(&[
    "reference ref referenz referenceid referenceno referencenumber refid refno paymentreference \
     paymentref transactionreference transactionref txnref txref ntryref acctsvcrref instrid",
    "transactionid txid txnid trxid transid tranid paymentid transferid transactionno \
     transactionnumber pmtidtxid refstxid transactionhash txhash txnhash hash",
    "uetr pmtiduetr refsuetr",
    "endtoendid endtoend endtoendreference endtoendref endtoendidentification pmtidendtoendid \
     refsendtoendid ntrydtlstxdtlsrefsendtoendid",
]);
pub(super) const SIDE: Usual = whole(&[
    "side direction leg mark",
    "dc cd drcr crdr dbcr crdb sh debitcredit creditdebit debitorcredit creditordebit cdtdbt \
     sollhaben sollhabenkennzeichen afbij inout",
]);
/// What follows such a name, as in `CdtDbtInd`.
const MARKS: [&str; 6] = ["indicator", "ind", "flag", "mark", "code", "type"];
/// The columns that may have a side, or a word for a reversal.
pub(super) const KINDS: &str = "type typ tp kind side direction leg mark flag ind indicator sign \
    flow sens art dc drcr debit credit";
pub(super) const DEBITS: Usual = whole(&["debit debits debitamount debitamt amountdebit dr soll \
    paidout moneyout withdrawal withdrawals withdrawalamt withdrawalamount outflow"]);
pub(super) const CREDITS: Usual =
    whole(&["credit credits creditamount creditamt amountcredit cr \
    haben paidin moneyin deposit deposits depositamt depositamount inflow"]);
pub(super) const CURRENCY: Usual = Usual {
    whole: &[
        "symbol coin asset assetcode assetid assetsymbol token tokenname tokensymbol",
        "tokenaddress contractaddress tokencontract",
        "currency ccy cur curr currencycode ccycode währung waehrung devise",
    ],
    words: "currency ccy währung waehrung",
    unless: "fee fees tax balance rate is",
};
pub(super) const ZONE: Usual =
    whole(&["timezone tz tzname tzid utcoffset tzoffset gmtoffset timezoneoffset zeitzone"]);
pub(super) const BALANCE: Usual = Usual {
    whole: &["balance bal saldo", "openingbalance startbalance initialbalance initbalance"],
    words: "balance",
    unless: "date dt time currency ccy closing",
};
pub(super) const CASE: Usual =
    Usual { whole: &["case caseid"], words: "case", unless: "date amount" };

/// A statement's account and its counterparty.
pub(super) fn statement(names: &[Name]) -> Option<Vec<usize>> {
    let sole = |score: fn(&Name) -> usize| {
        let best = best(names.iter().enumerate().map(|(at, name)| (score(name), at)));
        (best.len() == 1).then(|| best[0])
    };
    let account = sole(|name| {
        name.is_only(ACCOUNTS, "id no nr num number othr own our customer client").into()
    });
    let counterparty = sole(|name| match name.is_counterparty() {
        true if name.has(ACCOUNTS) => 2,
        true => name.is_only(COUNTERPARTIES, "party pty id no number").into(),
        false => 0,
    });
    Some(vec![account?, counterparty?])
}

/// The columns that are named as amounts beyond doubt, among those not `taken`.
pub(super) fn amounts(names: &[Name], taken: &[usize]) -> Vec<usize> {
    let score = |name: &Name| match () {
        () if name.is("amount amt betrag") => 3,
        () if name.is("value") => 2,
        () if name.has(NOT_AMOUNT) => 0,
        () if name.has("amount amt betrag") => 1,
        () => usize::from(name.has("value sum total") && name.has_unit()),
    };
    let free = names.iter().enumerate().filter(|(at, _)| !taken.contains(at));
    best(free.map(|(at, name)| (score(name), at)))
}

/// The columns of a list of reported payments that may say how much of each is reported.
pub(super) fn parts(names: &[Name], taken: &[usize]) -> Vec<usize> {
    let is_part = |at: &usize| !taken.contains(at) && names[*at].is("part loss stolen");
    let named = Vec::from_iter((0..names.len()).filter(is_part));
    if named.is_empty() { amounts(names, taken) } else { named }
}

/// What a column of times has, by its name.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Date,
    /// A time of day, or a whole time.
    Clock,
    Stamp,
}

impl Name {
    /// Whether it has one of `words`, and no other but those `beside`.
    fn is_only(&self, words: &str, beside: &str) -> bool {
        self.has(words) && self.words().iter().all(|it| is_in(words, it) || is_in(beside, it))
    }

    pub(super) fn is_counterparty(&self) -> bool {
        self.has(COUNTERPARTIES)
            && ![ATTRIBUTES, DETAILS, "name nm bic"].iter().any(|it| self.has(it))
    }

    pub(super) fn is_account(&self) -> bool {
        self.has(ACCOUNTS) || self.is_counterparty()
    }

    /// Whether it says that it is the payer (0), or the payee (1).
    pub(super) fn is_party(&self, end: usize) -> bool {
        self.as_end(end) > 0 || self.has(["debit dr", "credit cr"][end])
    }

    /// Whether it is a real number, and no amount.
    pub(super) fn is_real(&self) -> bool {
        self.has("weight weights distance cost") && !self.has("amount amt")
    }

    pub(super) fn currency(&self) -> Option<&'static str> {
        self.words().iter().filter(|word| !is_in("all top", word)).find_map(|it| Currency::code(it))
    }

    pub(super) fn unit(&self) -> Unit {
        match () {
            () if self.has("cents cent pence pennies centavos centimes paise") => Unit::Hundredths,
            () if self.has("minor subunits") => Unit::Minor,
            () => Unit::Major,
        }
    }

    fn has_unit(&self) -> bool {
        self.currency().is_some() || !matches!(self.unit(), Unit::Major)
    }

    /// The name without a word such as `indicator` at its end.
    pub(super) fn without_mark(&self) -> String {
        let joined = self.words().concat();
        MARKS
            .iter()
            .find_map(|mark| joined.strip_suffix(mark))
            .filter(|rest| !rest.is_empty())
            .unwrap_or(&joined)
            .into()
    }

    pub(super) fn is_reversal(&self) -> bool {
        self.is_only("reversal rvsl storno", &format!("{OF_PAYMENT} of"))
    }

    /// Whether it may be about the fate of the payment, and how sure that is.
    pub(super) fn as_status(&self, or_reversal: bool) -> Option<Doubt> {
        let failed = "rejected reject rejection rjct failed failure cancelled canceled declined \
            decline reversed returned return rtr voided void error deleted pending";
        let about = format!("{OF_PAYMENT} at on time date reason rsn message");
        let of_others =
            self.is_account() || self.has("customer kyc") || self.is_party(0) || self.is_party(1);
        Some(match () {
            () if self.is_only("status sts buchungsstatus", OF_PAYMENT) => Doubt::Status,
            () if self.is_only(failed, &about) || self.is_reversal() => Doubt::Status,
            () if self
                .is_only("success successful succeeded settled completed booked", OF_PAYMENT) =>
            {
                Doubt::Success
            }
            () if of_others => return None,
            () if self.has("status sts state result outcome response stage type kind") => {
                Doubt::Failure { or_reversal }
            }
            () => return None,
        })
    }

    pub(super) fn may_be_zone(&self) -> bool {
        self.has("timezone tz zone") || self.is("offset")
    }

    pub(super) fn timing(&self) -> Option<Timing> {
        let is_stamp = self.has("timestamp datetime ts at");
        match (self.has("date dt datum day"), self.has("time tm uhrzeit")) {
            _ if self.has("step timestep") => None,
            (true, true) if !self.has("of") => Some(Timing::Stamp),
            _ if is_stamp => Some(Timing::Stamp),
            (_, true) => Some(Timing::Clock),
            (true, _) => Some(Timing::Date),
            _ => None,
        }
    }

    /// Whether it is the time of something other than the payment, or a length of time.
    pub(super) fn is_other_time(&self) -> bool {
        let others = "update updated modified changed last open opened opening closed expiry \
            expires expiration due export exported extract extracted load loaded ingested ingestion \
            inserted etl report statement invoice registration signup customer since elapsed \
            duration spent taken response";
        self.has(others) || self.is_account() || self.is_party(0) || self.is_party(1)
    }

    /// A whole number in this column of times is a step if it is less than this.
    pub(super) fn steps_below(&self) -> i64 {
        match self.timing() {
            _ if self.is("time") => 1_000_000,
            None if !self.is("when") => i64::MAX,
            _ => i64::MIN,
        }
    }

    /// Whether in a list it is surely a label, or the end of a listing.
    pub(super) fn is_label(&self) -> bool {
        self.has("status class delisted removed expired expiry expires revoked cleared until")
            || self.is("validto enddate")
            || self.is_only("fraud sar laundering suspicious illicit flagged", "is flag label")
    }
}
