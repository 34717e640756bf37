use std::time::Duration;

use super::*;

const SDP: &str = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\n";
const XML: &str = "<?xml version=\"1.0\"?>\n<presence>\n  <tuple/>\n</presence>\n";

fn message(kind: &str, body: &str) -> String {
    format!(
        "INVITE urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;x=a..b\r\nCSeq: 1 INVITE\r\n\
         Subject: a\r\n b\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

fn samples() -> Vec<String> {
    let parts =
        |xml: &str| format!("--b\r\nc: x\r\n\r\n{SDP}\r\n--b\r\nc: y\r\n\r\n{xml}\r\n--b--");
    vec![
        message("application/sdp", ""),
        message("application/sdp", SDP),
        message("application/sdp", SDP.trim_end()),
        message("application/sdp", &format!("{SDP}\r\n")),
        message("text/plain", "\r\nhelp\r\n\r\nme\r\n"),
        message("application/pidf+xml", XML),
        message("message/sipfrag", "SIP/2.0 200 OK\r\n"),
        message("multipart/mixed;boundary=b", &parts(&XML.replace('\n', "\r\n"))),
    ]
}

fn texts(log: &str) -> Vec<String> {
    let text = |it: Pasted| String::from_utf8(it.bytes).unwrap();
    messages(log.as_bytes()).into_iter().map(text).collect()
}

#[test]
fn every_way_to_paste_a_message_gives_its_octets_back() {
    for wire in samples() {
        let with =
            |margin: &str| wire.lines().map(|it| format!("{margin}{it}\n")).collect::<String>();
        let dotted = wire.replace('\r', ".");
        for pasted in [
            with(""),
            with("").trim_end().to_owned(),
            with("").replace('\n', "\r"),
            with("").replace('\n', "\r\r\n"),
            with("").replace('\n', "  \n"),
            with("").replacen('\n', "\r\n", 2),
            dotted.replace('\n', " \n"),
            with("\t"),
            with("   ").trim_start().to_owned(),
            with("\u{a0}\u{a0}"),
            with("> "),
            with("[Mar  3 10:00:00] "),
            format!("See this:\n```\n{}```\nThanks", with("")),
            format!("<--- SIP read from UDP:192.0.2.1:5060 --->\n{wire}\n<------------->\n-- x\n"),
            format!("{}\n  == Executing\n", with("")),
            format!("U 192.0.2.1:5060 -> 192.0.2.2:5060\n{dotted}\n#\n"),
            dotted,
        ] {
            assert!(!is_as_on_the_wire(pasted.as_bytes()), "{pasted}");
            assert_eq!(texts(&pasted), [wire.as_str()], "{pasted}");
            assert_eq!(pieces(pasted.as_bytes()).len(), 1, "{pasted}");
        }
        assert!(is_as_on_the_wire(wire.as_bytes()));
    }
}

#[test]
fn a_part_whose_lines_end_with_lf_keeps_the_stated_length() {
    let body = format!("--b\r\nc: x\r\n\r\n{SDP}\r\n--b\r\nc: y\r\n\r\n{XML}\r\n--b--\r\n");
    let wire = message("multipart/mixed;boundary=b", &body);
    let [found] = &texts(&wire.replace('\r', ""))[..] else { panic!() };
    assert_eq!((found.len(), found.replace('\r', "")), (wire.len(), wire.replace('\r', "")));
    assert_eq!(found.matches("\r\n--b").count(), 3);
}

#[test]
fn a_length_that_no_line_ends_explain_stays_wrong() {
    let pasted = |length: &str| {
        let text = message("application/sdp", SDP).replace(": 36", length).replace('\r', "");
        messages(text.as_bytes()).remove(0)
    };
    assert!(pasted(": 36").misfit.is_none());
    assert!(pasted(": 90").is_cut());
    assert!(pasted(": 20").misfit.is_some() && !pasted(": 20").is_cut());
    assert_eq!(pasted(": 20").with_whole_body(), message("application/sdp", SDP).as_bytes());
}

#[test]
fn banners_give_times_and_addresses() {
    const TEN: u64 = 1_767_261_600_000;
    let (peer, logger) = ("192.0.2.1:5060", "0.0.0.0:0");
    for (line, milliseconds, ends) in [
        (
            "2026/01/01 10:00:00.250000 192.0.2.1:5060 -> 192.0.2.2:5062",
            Some(TEN + 250),
            [peer, "192.0.2.2:5062"],
        ),
        (
            "T 2026/01/01 10:00:00.5 2001:db8::1:5060 -> 2001:db8::2:5062 [AP] #4",
            Some(TEN + 500),
            ["[2001:db8::1]:5060", "[2001:db8::2]:5062"],
        ),
        (
            "[2026-01-01 10:00:00.125] VERBOSE[7] res_pjsip_logger.c: <--- Received SIP request (9 bytes) from UDP:192.0.2.1:5060 --->",
            Some(TEN + 125),
            [peer, logger],
        ),
        (
            "[Jan  1 00:00:01] VERBOSE[7] chan_sip.c: \n<--- Transmitting (no NAT) to 192.0.2.1:5060 --->",
            Some(946_684_801_000),
            [logger, peer],
        ),
        (
            "[2026-01-01 10:00:00] NOTICE[7] a\nb\n<--- SIP read from UDP:192.0.2.1:5060 --->",
            None,
            [peer, logger],
        ),
        ("Retransmitting #1 (NAT) to 192.0.2.1:5060:", None, [logger, peer]),
        (
            "<--- Transmitting SIP response (9 bytes) to TLS:[2001:db8::1]:5061 --->",
            None,
            [logger, "[2001:db8::1]:5061"],
        ),
    ] {
        let banner = messages(format!("{line}\n{}", samples()[0]).as_bytes())[0].banner.unwrap();
        assert_eq!(banner.time, milliseconds.map(Duration::from_millis), "{line}");
        assert_eq!(banner.ends.map(|end| end.to_string()), ends, "{line}");
    }
}

#[test]
fn ngrep_s_segments_are_joined_wherever_they_end() {
    let wire = message("application/sdp", SDP);
    let banner = "T 2026/01/01 10:00:00.1 192.0.2.1:40000 -> 192.0.2.2:5060 [A] #4";
    let packet = |text: &str| format!("\n{banner}\n{}\n", text.replace('\r', "."));
    for end in 12..wire.len() {
        let log = [&wire[..end], &wire[end..], &wire.repeat(2)].map(packet).concat();
        assert_eq!(texts(&log), [wire.clone(), wire.clone(), wire.clone()], "{end}");
    }
}

#[test]
fn ngrep_s_wrapped_and_single_lines_are_undone() {
    for wire in samples() {
        let (banner, dots) = ("U 192.0.2.1:1 -> 192.0.2.2:2 #1", wire.replace(['\r', '\n'], "."));
        let rows = dots.as_bytes().chunks(75).map(|row| str::from_utf8(row).unwrap());
        let wrapped: String = rows.map(|row| format!("  {row:75}\n")).collect();
        assert_eq!(texts(&format!("{banner}\n{wrapped}\n")), [wire.as_str()]);
        assert_eq!(texts(&format!("{banner} {dots}\n\n")), [wire]);
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config::with_cases(2000))]

    #[test]
    fn any_mix_of_a_log_s_parts_gives_only_messages_that_parse(
        parts in proptest::collection::vec(proptest::sample::select(PARTS), 0..40),
    ) {
        for message in messages(parts.concat().as_bytes()) {
            sip::Message::parse(&message.with_whole_body()).unwrap();
        }
    }
}

const PARTS: &[&str] = &[
    "U 2026/01/01 10:00:00.1 192.0.2.1:1 -> 192.0.2.2:2",
    "<--- from UDP:192.0.2.1:1 --->\n",
    "BYE sip:a SIP/2.0\nv: a\n",
    "SIP/2.0 200 OK.\nl: 7.\n.\n",
    "BYE sip:a SIP/2.0..l: 3....",
    "l: 1\n\n",
    "l: 12\n\n",
    "c: x\n",
    "\n",
    "\n",
    "\r",
    " ",
    "  ",
    ".",
    "..",
    "#",
    "--b\n",
    "--b--",
    "<a>\n",
    "</a>",
    "v=0\n",
    "---\n",
    "[Mar  3 10:00:00] ",
    "> ",
    "é",
    "x",
];
