//! More inputs of each kind that banks export. Python's tests have those that need a real tool.

use crate::sandbox::Sandbox;
use crate::statements::{Is, Refused, Right, Warned, check};

/// Files, whose lines end at `|`, are `a.csv`, `b.csv` and `c.csv`, and end at `||`.
#[track_caller]
fn all(command: &str, cases: &[(&str, &str, Is)]) {
    for (files, options, expected) in cases {
        let files = ["a.csv", "b.csv", "c.csv"].into_iter().zip(files.split("||"));
        let add =
            |sandbox: Sandbox, (name, text): (_, &str)| sandbox.file(name, text.replace('|', "\n"));
        check(&files.fold(Sandbox::new(), add), &format!("{command} {options}"), expected);
    }
}

/// The victim `v` pays `m`, who pays `s` before that and `c` after it.
const TRACED: Is = Right("trace", "m=1 c=2 s=");

#[test]
#[rustfmt::skip]
fn times_in_any_form() {
    all("trace a.csv --source v", &[
        // Dates that were stored as midnights.
        ("from,to,time|v,m,2026-03-02T09:00||from,to,time|m,s,2026-03-01T00:00:00.000|m,c,2026-03-02T00:00:00.000", "b.csv", TRACED),
        ("from,to,time|v,m,2026-03-02T09:00+01:00||from,to,time|m,s,2026-02-28T23:00Z|m,c,2026-03-01T23:00Z", "b.csv --time-zone Europe/Paris", TRACED),
        // Zones.
        ("from,to,time|v,m,2026-03-02T09:00Z|m,c,2026-03-02T10:00Z", "--until 2026-03-02T09:30:00", Refused(&["--time-zone"])),
        ("from,to,date|v,m,2026-03-02||from,to,time|m,c,2026-03-02T00:30+09:00", "b.csv", Refused(&["--time-zone"])),
        ("from,to,time|v,m,2026-03-02 09:00||from,to,time|m,c,2026-03-02T10:00Z", "b.csv --time-unit second", Refused(&["--time-zone"])),
        ("from,to,time|v,m,2026-06-10 15:00||from,to,time|m,c,2026-06-10 10:30|m,s,2026-06-10 08:00", "b.csv --time-zone Europe/Berlin --zone b=America/New_York", TRACED),
        ("from,to,time,utc_offset|v,m,2026-06-10 15:00,+02:00|m,c,2026-06-10 10:30,-04:00|m,s,2026-06-10 20:00,UTC+9", "", TRACED),
        ("from,to,time,zone|v,m,2026-06-10 15:00,CET|m,c,2026-06-10 10:30,EST|m,s,2026-06-10 20:00,Asia/Tokyo", "", Refused(&["\"zone\"", "--zone"])),
        ("from,to,time,zone|v,m,2026-06-10 15:00,CET|m,c,2026-06-10 10:30,EST|m,s,2026-06-10 20:00,Asia/Tokyo", "--zone zone", TRACED),
        // Two columns.
        ("from,to,Time,Date|m,s,11:00 PM,1 Mar 2026|v,m,9:05 AM,2 Mar 2026|m,c,1:00 PM,2 Mar 2026", "", TRACED),
        ("from,to,txn_dt,txn_tm|m,s,20260302,90000|v,m,20260302,101500|m,c,20260302,101501", "", TRACED),
        ("from,to,date,time|m,s,02.03.2026,08:00|v,m,02.03.2026,09:00|m,c,02.03.2026,10:00", "--time-format %d.%m.%Y", TRACED),
        ("from,to,date,created_at|m,s,2026-03-02,2026-03-02 08:00|v,m,2026-03-02,2026-03-02 09:00|m,c,2026-03-03,2026-03-03 08:00", "", TRACED),
        ("from,to,date,time|v,m,2026-03-02,930|m,c,2026-03-03,800", "", Refused(&["\"date\"", "\"time\"", "--time"])),
        ("from,to,date,value_date|v,m,2026-03-02,2026-03-04|m,c,2026-03-03,2026-03-03", "", Refused(&["\"date\"", "\"value_date\"", "--time"])),
        ("from,to,date,value_date|m,s,2026-03-01,2026-03-09|v,m,2026-03-02,2026-03-04|m,c,2026-03-03,2026-03-03", "--ignore value_date", TRACED),
        // Numbers.
        ("from,to,timestamp|v,m,5|m,c,6", "", Refused(&["--time-format", "step"])),
        ("from,to,timestamp|m,s,4|v,m,5|m,c,6", "--time-format step", TRACED),
        ("from,to,day|m,s,4|v,m,5|m,c,6", "--time-unit step", TRACED),
        ("from,to,time|v,m,27022026|m,c,3032026", "", Refused(&["--time-format"])),
        ("from,to,time|m,s,28012026|v,m,27022026|m,c,3032026", "--time-format %d%m%Y", TRACED),
        ("from,to,ts|m,s,1772442000.5|v,m,1772442001000000|m,c,1772442002000000000", "", TRACED),
        ("from;to;date|m;s;46083,25|v;m;46083,5|m;c;46083,75", "--time-format excel", TRACED),
        // Hours that were twice, or never, or are the 24th.
        ("from,to,time|m,s,2025-11-02 00:59|v,m,2025-11-02 01:50|m,c,2025-11-02 01:10", "--time-zone America/New_York", TRACED),
        ("from,to,time|m,s,2025-10-26 00:59|v,m,2025-10-26 01:50|m,c,2025-10-26 01:10", "--zone Europe/London", TRACED),
        ("from,to,time|c,m,2025-11-02 01:50|m,v,2025-11-02 01:10", "--time-zone America/New_York --direction backwards", Right("trace", "m=1 c=2")),
        ("from,to,time|v,m,2026-03-08 01:50|m,c,2026-03-08 02:10", "--time-zone America/New_York", Refused(&["line 3", "never"])),
        ("from,to,time,tz|v,m,2026-10-04 02:30,Australia/Sydney", "", Refused(&["line 2", "never"])),
        ("from,to,time|m,s,2026/02/28 23:59|v,m,2026/02/28 24:00|m,c,2026/03/01 00:01", "", TRACED),
        ("from,to,date,time|m,s,2026-12-31,23:59:59|v,m,2026-12-31,24:00:00|m,c,2027-01-01,00:00:01", "", TRACED),
    ]);
}

#[test]
#[rustfmt::skip]
fn statements_point_both_ways() {
    let signed = "account,payee,amount,date|m,v,90,2026-03-02|m,c,-88,2026-03-03|m,s,15,2026-03-04";
    all("trace a.csv --source v", &[
        ("Acct.Id.IBAN,CtrPtyAcct,Amt,CdtDbtInd,BookgDt|m,v,90,CRDT,2026-03-02|m,c,88,DBIT,2026-03-03|m,s,15,CRDT,2026-03-04", "", TRACED),
        ("Datum;Gegenkonto;Konto;Betrag;S/H|2026-03-02;v;m;9.000,00;H|2026-03-03;c;m;8.800,00-;S|2026-03-04;s;m;15,00;H", "", TRACED),
        ("account,counterparty,type,date|m,v,in,2026-03-02|m,c,out,2026-03-03|m,s,in,2026-03-04", "", TRACED),
        ("iban,counterparty_iban,paid_out,paid_in,date|m,v,,90,2026-03-02|m,c,88,,2026-03-03|m,s,0,15,2026-03-04", "", TRACED),
        ("account,counterparty,amount,date|m,v,90 CR,2026-03-02|m,c,88 DR,2026-03-03|m,s,15 CR,2026-03-04", "--side sign", TRACED),
        ("account,counterparty,dc,date|m,v,C,2026-03-02|m,c,D,2026-03-03|m,s,C,2026-03-04", "--from counterparty --to account", TRACED),
        ("account,counterparty,dc,date|m,v,C,2026-03-02|m,c,X,2026-03-03", "", Refused(&["line 3", "--side"])),
        (signed, "--from account --to payee", Refused(&["line 3", "--side sign"])),
        (signed, "--from account --to payee --side sign", TRACED),
        ("from,to,amount,date|v,m,90,2026-03-02||account,counterparty,amount,date|m,c,-88,2026-03-03|m,s,15,2026-03-04", "b.csv --side sign", Warned("trace", "m=1 c=2 s=", "--side has no effect")),
        ("Dbtr.Nm,DbtrAcct.Id.IBAN,DbtrAgt.FinInstnId.BICFI,CdtrAcct.Id.IBAN,CdtrAgt.FinInstnId.BICFI,InstdAmt,AccptncDtTm,TxSts|x,m,A,s,B,1,2026-03-02T08:00Z,ACSC|x,v,A,m,B,9,2026-03-02T09:00Z,ACSC|x,m,A,c,B,8,2026-03-02T10:00Z,ACSC", "", TRACED),
        ("{1:F01AAAAXXAAXXXX0000000000}{2:I940X}{4:|:20:A|:25:B|-}", "", Refused(&["MT940"])),
        ("ABNANL2A|940|ABNANL2A|:20:A|:25:B|:28:1/1", "", Refused(&["MT940"])),
    ]);
    all("bfs a.csv --source v", &[
        (signed, "--from account --to payee", Refused(&["\"amount\"", "--side sign"])),
        (signed, "--from account --to payee --side sign", Right("hops", "m=1 c=2 s=")),
        (signed, "--from account --to payee --undirected", Right("hops", "m=1 c=2 s=2")),
    ]);
}

#[test]
#[rustfmt::skip]
fn rows_that_are_no_payments() {
    let status = "from,to,step,TxSts|v,m,1,ACSC|m,s,2,RJCT|m,c,2,ACCC|x,s,1,ACSC";
    all("trace a.csv --source v", &[
        (status, "", Refused(&["\"TxSts\"", "--keep", "--ignore"])),
        (status, "--keep txsts:acsc,accc", TRACED),
        (status, "--ignore TxSts", Right("trace", "s=2")),
        (status, "--ignore TxSts --keep sts:ACSC", Refused(&["--keep", "no file"])),
        ("from,to,step,state|v,m,1,COMPLETED|m,s,2,REVERTED", "", Refused(&["\"state\"", "--keep"])),
        ("from,to,step,isError|v,m,1,0|m,s,2,1", "", Refused(&["\"isError\"", "--keep"])),
        ("from,to,step,success|v,m,1,True|m,s,2,False|m,c,2,True||from,to,step|s,m,1", "b.csv --keep success:1", TRACED),
        // Reversals.
        ("from,to,amount,step|v,m,90,1|m,s,88.00-,3|m,s,88,2|m,c,88,2", "", TRACED),
        ("from,to,amount,step,type|v,m,90,1,pay|m,s,88,2,pay|s,m,88,3,reversal|m,c,88,2,pay", "", TRACED),
        ("account,counterparty,Amt,CdtDbtInd,RvslInd,step|m,v,90,CRDT,false,1|m,s,88,DBIT,false,2|m,s,88,CRDT,true,3|m,c,8,DBIT,false,2", "", TRACED),
        ("ref,account,counterparty,amount,step|A,m,v,90,1|B,m,s,-88,2|B,m,s,88,3|C,m,c,-88,2", "--side sign", TRACED),
        ("from,to,amount,step|v,m,90,1|m,s,88,2|m,c,88,2||from,to,amount,step|m,s,(88),3", "a=b.csv", TRACED),
        ("from,to,amount,step|v,m,90,1|m,s,-88,2|m,s,88,3", "", Refused(&["line 3", "reversal"])),
        ("from,to,amount,step|v,m,90,1|m,s,0.00,2|m,c,,2", "", TRACED),
        ("from,to,amount,step|v,m,$90,1|m,s,$0,2|m,c,€1,2", "", TRACED),
        // No counterparty.
        ("from,to,amount,step|v,m,9,1|m,N/A,1,2|n/a,s,1,3|m,c,1,3|m,,,", "", Warned("trace", "c=2 s=", "3 rows")),
        ("from,to,step|v,m,1|m,0000000000,2|0000000000,s,3|m,0,2", "", Warned("trace", "0=2 s=", "2 rows")),
        (r#"{"from":"v","to":"m","step":1}|{"from":"m","to":null,"step":2}|{"to":"s","step":3}"#, "", Warned("trace", "m=1 s=", "2 rows")),
    ]);
    let parts = Sandbox::new().file("a/status=booked/1.csv", "from,to\nv,m\n").file("a/status=failed/1.csv", "from,to\nm,s\n");
    check(&parts, "bfs a --source v", &Refused(&["\"status\"", "--keep"]));
    assert_eq!(parts.run("bfs a --source v --keep status:booked").column("vertex"), ["v", "m"]);
}

#[test]
#[rustfmt::skip]
fn amounts_are_money() {
    const SHARE: Is = Right("risk", "s=0.45");
    let tokens = "from,to,value,token_symbol|f,s,9000,USDC|x,s,0.5,WETH";
    all("risk a.csv --source f --hops 1", &[
        ("from;to;amount|f;s;9.000,00 €|x;s;EUR 1.000", "", SHARE),
        ("from,to,amount|f,s,\"£9,000.00\"|x,s,£1000|y,s,£7|y,s,(£7.00)", "", SHARE),
        ("from,to,amount|f,s,$9000|x,s,€500", "", Refused(&["\"amount\"", "--currency", "--rate"])),
        ("from,to,amount|f,s,$9000|x,s,€500", "--currency cad --rate EUR=2", SHARE),
        ("from,to,amount|f,s,9k", "", Refused(&["line 2", "not a number"])),
        (tokens, "", Refused(&["\"token_symbol\"", "--currency"])),
        (tokens, "--currency USDC", Refused(&["line 3", "--rate WETH=R"])),
        (tokens, "--currency USDC --rate weth=2000", SHARE),
        (tokens, "--keep token_symbol:USDC", Right("risk", "s=0.5")),
        (tokens, "--rate WETH=2000", Refused(&["--currency"])),
        ("from,to,amount,ccy|f,s,9000,EUR||from,to,amount_jpy|x,s,171000", "b.csv", Refused(&["a.csv", "b.csv", "--currency"])),
        ("from,to,amount,currency,amount_eur|f,s,9000,EUR,9000|x,s,171000,JPY,1000", "--weight amount_eur", SHARE),
        ("from,to,amountMinor,currency|f,s,900000,EUR|x,s,100000,JPY", "--currency EUR --rate JPY=0.01", SHARE),
        ("from,to,amount|f,s,9000||from,to,amount_in_pence|x,s,100000", "b.csv", SHARE),
        ("from,to,ValDt,fee_amount,TxAmt|f,s,20260302,1,9000|x,s,20260303,1,1000", "", SHARE),
        ("from,to,value_date,total|f,s,20260302,9000", "", Refused(&["--weight"])),
        // References.
        ("EndToEndId,from,to,amount|A,f,s,9000|B,x,s,1000||EndToEndId,from,to,amount|B,x,s,1000.00", "a=b.csv", SHARE),
        ("key,from,to,amount|A,f,s,9000|B,x,s,1000|B,x,s,1000", "--payment-id key", SHARE),
        ("ref,from,to,amount,date|A,f,s,9000,01/03/2026|rent,x,s,500,01/03/2026|rent,x,s,500,01/04/2026", "", SHARE),
        ("ref,from,to,amount|A,f,s,9000|NOTPROVIDED,x,s,500|NOTPROVIDED,x,s,500", "", SHARE),
        ("account,counterparty,dc,amount|s,f,C,9000|x,s,D,500|s,x,C,500|x,s,D,500|s,x,C,500", "", SHARE),
        // A real number is not money.
        ("txid,from,to,weight,currency|A,f,s,9,EUR|B,x,s,0.5,JPY|B,x,s,0.5,JPY", "", SHARE),
        ("from,to,weight|f,s,9|f,s,-9", "", Refused(&["line 3", "not negative"])),
    ]);
    all("sssp a.csv --source a", &[("from,to,km|a,b,0|b,c,2", "--weight km", Right("distance", "b=0 c=2"))]);
}

#[test]
#[rustfmt::skip]
fn a_label_in_a_list_is_read_or_refused() {
    const FIRST: Is = Right("hops", "a=0 b=");
    all("bfs a.csv --sources b.csv", &[
        ("from,to|a,x|b,x||ACCOUNT_ID,COUNTRY,isFraud|a,US,true|b,US,false", "", Refused(&["\"isFraud\"", "--keep"])),
        ("from,to|a,x|b,x||ACCOUNT_ID,COUNTRY,isFraud|a,US,true|b,US,false", "--keep isFraud:true", FIRST),
        ("from,to|a,x|b,x||id,label|a,illicit|b,licit", "", Refused(&["\"label\"", "--keep"])),
        ("from,to|a,x|b,x||id,label|a,1|b,-1", "", Refused(&["\"label\"", "--keep"])),
        ("from,to|a,x|b,x||id,valid_to|a,|b,2021-01-01", "--keep valid_to:", FIRST),
        ("from,to|a,x|b,x||id,risk|a,0.9|b,0", "", Refused(&["\"risk\"", "--source-weight"])),
        ("from,to|a,x|b,x||id,label,country,listed_on|a,Ann Good,DE,2024-01-05|b,Bob,FR,2025-01-05", "", Right("hops", "a=0 b=0")),
    ]);
}

#[test]
#[rustfmt::skip]
fn harmless_columns_need_no_option() {
    let file = "id,from,to,amount,currency,timestamp,updated_at,hour,type,state,zone,status,fee_amount,is_fraud,sender_status,memo,card_token|\
        1,m,s,5,EUR,2026-03-02 08:00,2026-04-01 10:00,8,DEBIT,NY,north,booked,0,0,blocked,rejected,t1|\
        2,v,m,9,eur,2026-03-02 09:00,2026-04-02 10:00,9,CREDIT,CA,south,Booked,1,1,pending,reversal,t2|\
        3,m,c,8,EUR,2026-03-02 10:00,2026-04-03 10:00,10,TRANSFER,TX,east,booked,0,0,open,,t3";
    all("trace,risk,wcc a.csv --source v", &[(file, "", TRACED)]);
    all("trace a.csv --source v", &[("from,to,amount,currency,step|m,s,\"1,234\",EUR,1|v,m,n/a,JPY,2|m,c,1e30,ETH,3", "", TRACED)]);
    all("bfs a.csv --source v", &[("from,to,amount,date,value_date,tz|v,m,-5,1,x,A|m,c,0,2,y,B", "", Right("hops", "c=2"))]);
}

/// The headers are those of the published data sets, and the rows are ours.
#[test]
#[rustfmt::skip]
fn published_layouts_need_only_the_options_that_messages_name() {
    let amlworld = "Timestamp,From Bank,Account,To Bank,Account,Amount Received,Receiving Currency,Amount Paid,Payment Currency,Payment Format,Is Laundering|\
        2022/09/01 00:20,010,8000A,020,8000B,90.00,Euro,90.00,Euro,ACH,1|2022/09/01 00:25,030,8000A,020,8000B,1710,Yen,10.00,Euro,Wire,0";
    all("trace,risk a.csv --source 010:8000A --hops 1", &[
        (amlworld, "", Refused(&["--weight"])),
        (amlworld, "--weight 6", Refused(&["Receiving Currency", "--currency", "--rate"])),
        (amlworld, "--weight 8", Right("risk", "020:8000B=0.45 030:8000A=0")),
    ]);
    let saml = "Time,Date,Sender_account,Receiver_account,Amount,Payment_currency,Received_currency,Sender_bank_location,Receiver_bank_location,Payment_type,Is_laundering,Laundering_type|\
        10:35:19,2022-10-07,2,4,10.00,UK pounds,UK pounds,UK,UK,Cheque,0,Normal_Fan_Out|\
        10:35:20,2022-10-07,1,2,90.00,UK pounds,Dirham,UK,UAE,Cross-border,1,Smurfing|\
        09:00:00,2022-10-08,2,3,80.00,UK pounds,UK pounds,UK,UK,Debit card,0,Normal_Fan_In";
    let paysim = "step,type,amount,nameOrig,oldbalanceOrg,newbalanceOrig,nameDest,oldbalanceDest,newbalanceDest,isFraud,isFlaggedFraud|\
        1,DEBIT,5.0,2,9.0,4.0,4,0.0,5.0,0,0|2,TRANSFER,181.0,1,181.0,0.0,2,0.0,0.0,1,0|3,CASH_IN,181.0,2,181.0,0.0,3,0.0,0.0,1,0";
    let finbench = "fromId¦toId¦amount¦createTime¦orderNum¦comment¦payType¦goodsType|\
        2¦4¦5.25¦2020-05-21 11:02:33.123¦1¦a¦cash¦food|1¦2¦9.5¦2020-05-21 11:02:34.5¦2¦b¦card¦toys|2¦3¦9.5¦2020-05-22 01:00:00.000¦3¦c¦cash¦food";
    for file in [saml, paysim, finbench] {
        let sandbox = Sandbox::with(file.replace('|', "\n").replace('¦', "|"));
        check(&sandbox, "trace,risk a.csv --source 1", &Right("trace", "2=1 3=2 4="));
    }
    let berka = "trans_id;account_id;date;type;operation;amount;balance;k_symbol;bank;account|\
        1;7;930105;PRIJEM;PREVOD Z UCTU;900.00;900.00;DUCHOD;AB;11|2;7;930106;VYDAJ;VYBER;50.00;850.00;;;|\
        3;7;930107;VYDAJ;PREVOD NA UCET;800.00;50.00;SIPO;CD;22|4;7;930108;PRIJEM;PREVOD Z UCTU;5.00;55.00;;EF;33|5;7;930109;VYBER;VYBER;5.00;50.00;;;0";
    all("trace a.csv --source AB:11", &[
        (berka, "", Refused(&["--from and --to"])),
        (berka, "--from account_id --to bank+account", Refused(&["--time-format", "%y%m%d"])),
        (berka, "--from account_id --to bank+account --time-format %y%m%d", Refused(&["--side type"])),
        (berka, "--from account_id --to bank+account --time-format %y%m%d --side type", Warned("trace", "7=1 CD:22=2 EF:33=", "2 rows")),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_case_is_text_that_other_parties_get() {
    let files = |list: &str| format!("from,to,step|v,m,1|w,n,1||from,to,step|m,c,2|n,d,2||account,case|{list}");
    all("trace a.csv b.csv --sources a=c.csv --source-case case", &[
        (&files("v,Überfall-2026-0412-Nord-00000001|w,007"), "", Refused(&["line 2", "32 bytes"])),
        (&files("v,Überfall-2026-0412-Nord-0000001|w,007"), "", Right("case", "c=Überfall-2026-0412-Nord-0000001 d=007")),
        (&files("v,=1+1|w,"), "", Right("case", "c='=1+1 d=")),
    ]);
    // Two parties' cases for one source are never mixed.
    let sandbox = Sandbox::with("from,to,step\nv,m,5\n").file("b.csv", "from,to,step\nv,m,5\nm,c,6\n")
        .file("x", "id,step,case\nv,2,ZZZZZZZZaaaaaaaaZZZZZZZZ\n").file("y", "id,step,case\nv,1,aaaaaaaaZZZZZZZZaaaaaaaa\n");
    let command = "trace a.csv b.csv --sources a=x --sources b=y --source-time step --source-case case";
    check(&sandbox, command, &Right("case", "c=aaaaaaaaZZZZZZZZaaaaaaaa"));
}

#[test]
fn a_check_shows_what_parties_should_compare() {
    let rows = "ref,from,to,amount,ccy,time,status\nA,DE01,DE02,0.10,EUR,2026-03-02 09:00,ok\n\
        A,DE01,DE02,0.10,EUR,2026-03-02 09:00,ok\nB,DE02,DE03,0.20,EUR,2026-03-03 10:00,ok\n\
        C,DE03,7,1,EUR,2026-03-04 11:00,ok\nD,DE03,,5,EUR,2026-03-05 09:00,ok\n\
        E,DE03,7,5,EUR,2026-03-06 09:00,failed\nF,DE03,7,5,EUR,2026-02-01 09:00,ok\n";
    let sandbox = Sandbox::with(rows).file("own", "DE01\n");
    let run = |line: &str| crate::sandbox::Ran::from(sandbox.command(line).output().unwrap()).ok();
    run("keygen a");
    run("keygen b");
    let job = run("job init trace --name t --party a.pub --party b.pub --platform simulated \
         --iterations 3 --time-unit second --time-zone Europe/Paris --since 2026-03-01");
    std::fs::write(sandbox.path("job.toml"), job.stdout).unwrap();
    let shown = run("join job.toml a.csv --own own --keep status:ok --check").stdout;
    for line in [
        "rows read: 7; left out: 1 not kept, 1 without a counterparty, 1 of a payment that another \
         row has, 1 outside the job's times",
        "first time: 2026-03-02 09:00:00; last time: 2026-03-04 11:00:00, taken to be in Europe/Paris",
        "total amount: 1.30 EUR",
        "few rows touch your own accounts: 1 of 4",
        "3 like \"AA99\", 1 like \"9\"",
    ] {
        assert!(shown.contains(line), "{line} in {shown}");
    }
}

#[test]
fn a_party_is_refused_what_the_job_leaves_open_and_another_may_have_otherwise() {
    let (local, zoned) = ("time\na,b,2026-03-02 09:00", "time\na,b,2026-03-02T09:00+09:00");
    let (seconds, days) =
        ("trace --iterations 2 --time-unit second", "trace --iterations 2 --time-unit day");
    for (rows, job, own, refusal) in [
        (local, seconds, "", "say --zone, or agree on a job with --time-zone"),
        (local, seconds, "--zone Asia/Tokyo", ""),
        (local, "trace --iterations 2 --time-unit second --time-zone UTC", "", ""),
        (local, days, "", ""),
        (zoned, seconds, "", ""),
        (zoned, days, "", "in which its days begin"),
        (zoned, "trace --iterations 2 --time-unit day --time-zone Asia/Tokyo", "", ""),
        ("amount,ccy\na,b,5,JPY", "degrees --weighted", "", "amounts in JPY"),
        ("amount_eur\na,b,5", "degrees --weighted", "", "a job with --currency"),
        ("amount,ccy,ref,time\na,b,5,JPY,P1,1", "funds", "", "amounts in JPY"),
        ("amount,ccy,ref,time\na,b,5,JPY,P1,1", "chains", "", "amounts in JPY"),
        ("amount,ccy\na,b,5,JPY", "degrees --weighted --currency JPY", "", ""),
        ("amount,ccy\na,b,5,JPY", "degrees", "", ""),
        ("amount\na,b,5", "degrees --weighted", "", ""),
    ] {
        let sandbox = Sandbox::with(format!("from,to,{rows}\n")).file("own", "a\n");
        let run = |line: &str| crate::sandbox::Ran::from(sandbox.command(line).output().unwrap());
        ["a", "b"].iter().for_each(|party| drop(run(&format!("keygen {party}")).ok()));
        let init =
            format!("job init {job} --name t --party a.pub --party b.pub --platform simulated");
        std::fs::write(sandbox.path("job.toml"), run(&init).ok().stdout).unwrap();
        let ran = sandbox
            .command(format!("join job.toml a.csv --own own --check {own}").trim())
            .output()
            .unwrap();
        let said = String::from_utf8(ran.stderr).unwrap();
        assert_eq!(ran.status.success(), refusal.is_empty(), "{job} on {rows}: {said}");
        assert!(said.contains(refusal), "{job} on {rows}: {said}");
    }
}
