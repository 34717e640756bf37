//! Location in a 5G core: what is legal there, and what a partial view must not turn into a fault.

use std::time::Duration;

use serde_json::{Value, json};
use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, Endpoint, Http, OwnedMessage, Protocol};

use crate::support::{AsText, Recording, faulty, flow, outline, outlines, run_with};

const ASK_AMF: &str = "provide-pos-info";
const ASK_LMF: &str = "determine-location";
const TRANSFER: &str = "n1-n2-messages";
const TELL_LMF: &str = "/lmf/notifications";
const TELL_GMLC: &str = "/gmlc/events";

fn names() -> impl Iterator<Item = &'static str> {
    Flow::all().map(Flow::name).filter(|name| name.starts_with("5g-"))
}

fn path(own: &OwnedMessage) -> &str {
    match own.get().http {
        Some(Http::Operation { target: Some(target), .. }) => target,
        _ => "",
    }
}

fn post(target: &str) -> Http<'_> {
    Http::Operation { method: Some("POST"), target: Some(target) }
}

fn set_head(own: &mut OwnedMessage, http: Http) {
    let mut message = own.get();
    message.http = Some(http);
    *own = (&message).into();
}

fn respond(own: &mut OwnedMessage, status: u16, body: Value) {
    set_head(own, Http::Response(status));
    own.bytes = if body.is_null() { Vec::new() } else { body.to_string().into() };
}

fn body(own: &OwnedMessage) -> Value {
    serde_json::from_slice(&own.bytes).unwrap()
}

fn edit(own: &mut OwnedMessage, change: impl FnOnce(&mut Value)) {
    let mut value = body(own);
    change(&mut value);
    own.bytes = value.to_string().into();
}

fn is_lpp_in_ngap(own: &OwnedMessage) -> bool {
    own.protocol == Protocol::Ngap && own.bytes.windows(2).any(|it| it == [0x24, 4])
}

impl Recording {
    /// The places of each request whose path has this part, and of its response.
    fn invocations(&self, part: &str) -> Vec<[usize; 2]> {
        let requests = self.messages.iter().enumerate().filter(|own| path(own.1).contains(part));
        let with_response = |(place, request): (usize, &OwnedMessage)| {
            let is_response = |own: &OwnedMessage| own.connection == request.connection;
            Some([place, self.messages.iter().rposition(is_response).filter(|own| *own > place)?])
        };
        requests.filter_map(with_response).collect()
    }

    fn without_invocations(self, parts: &[&str]) -> Self {
        let requests =
            self.messages.iter().filter(|own| parts.iter().any(|part| path(own).contains(part)));
        let streams = Vec::from_iter(requests.map(|own| own.connection));
        self.without(|own| streams.contains(&own.connection))
    }

    /// Adds messages in frames and streams of their own.
    fn add(&mut self, more: impl IntoIterator<Item = OwnedMessage>) {
        let offset = 1000 * self.messages.len() as u64;
        self.messages.extend(more.into_iter().map(|mut own| {
            own.frame.number += offset;
            own.connection = own.connection.map(|id| id + offset);
            own
        }));
        self.messages.sort_by_key(|own| own.time);
    }

    fn copies(&self, places: [usize; 2]) -> [OwnedMessage; 2] {
        places.map(|place| self.messages[place].clone())
    }

    /// A correct call whose PSAP is told that there is no position.
    fn without_position(&mut self) {
        let failed = faulty("5g-mt-lr", "pos-info-error-without-cause");
        let is_mlp = |own: &&OwnedMessage| own.protocol == Protocol::Mlp;
        let error = failed.messages.iter().rfind(is_mlp).unwrap();
        let answer = self.messages.iter_mut().rfind(|own| own.protocol == Protocol::Mlp);
        answer.unwrap().bytes = error.bytes.clone();
    }

    #[track_caller]
    fn passes(&self, case: &str) -> CallReport {
        let mut calls = self.judge();
        assert_eq!(outlines(&calls), ["pass"], "{case}");
        calls.remove(0)
    }
}

#[test]
fn no_choice_of_taps_faults_a_correct_call() {
    let mut complaints = Vec::new();
    for name in names() {
        let whole = flow(name);
        for untapped in 0..32 {
            let is_untapped = |bit: u8| untapped >> bit & 1 == 1;
            let mut part = whole.clone().without(|own| match own.protocol {
                Protocol::Sip => is_untapped(0),
                Protocol::Ngap => is_untapped(1),
                Protocol::Mlp => is_untapped(2),
                _ => false,
            });
            if is_untapped(3) {
                part = part.without_invocations(&[ASK_LMF, TRANSFER, TELL_LMF]);
            }
            if is_untapped(4) {
                part = part.without_invocations(&[ASK_AMF, TELL_GMLC]);
            }
            let faults = outlines(&part.judge()).into_iter().filter(|own| own.contains(','));
            complaints.extend(faults.map(|own| format!("{name} without {untapped:05b}: {own}")));
        }
    }
    assert!(complaints.is_empty(), "{complaints:#?}");
}

#[test]
fn unknown_headers_change_no_verdict() {
    for name in names() {
        let mut old = flow(name);
        for own in old.messages.iter_mut().filter(|own| own.protocol == Protocol::Sbi) {
            match own.get().http {
                Some(Http::Response(_)) => set_head(own, Http::UnknownStatus),
                Some(Http::Reset) => {}
                _ => set_head(own, Http::Operation { method: None, target: None }),
            }
        }
        assert_eq!(old.passes(name).procedures, flow(name).passes(name).procedures);
    }
}

#[test]
fn the_command_judges_paths_and_resets_as_the_library_does() {
    for name in names() {
        let capture = Synth::new(name).unwrap().write(Vec::new()).unwrap();
        let report = run_with(&["check", "--format", "json", "-"], &capture).json();
        let steps = serde_json::to_value(flow(name).passes(name).steps).unwrap();
        assert_eq!(report["calls"][0]["verdict"], "pass", "{name}");
        assert_eq!(report["calls"][0]["steps"], steps, "{name}");
    }
}

#[test]
fn lpp_is_judged_once_on_whichever_hops_show_it() {
    for name in ["5g-mt-lr", "5g-scp", "5g-paging"] {
        let whole = flow(name);
        let at_lmf = whole.clone().without(|own| own.protocol == Protocol::Ngap);
        let in_ngap = whole.clone().without_invocations(&[ASK_LMF, TRANSFER, TELL_LMF]);
        for view in [whole, at_lmf, in_ngap] {
            assert_eq!(view.passes(name).fixes.len(), 1, "{name}");
        }
    }
    let late = faulty("5g-mt-lr", "early-fix-late").without(|own| own.protocol == Protocol::Ngap);
    assert_eq!(outlines(&late.judge()), ["fail, early-fix-late at EF-2"]);
}

#[test]
fn the_amf_may_refuse_a_transfer() {
    for (status, body) in [
        (403, json!({"status": 403, "cause": "UE_WITHOUT_N1_LPP_SUPPORT"})),
        (409, json!({"error": {"status": 409, "cause": "TEMPORARY_REJECT_HANDOVER_ONGOING"}})),
    ] {
        let mut refused = faulty("5g-mt-lr", "downlink-lpp-missing");
        let [_, response] = refused.invocations(TRANSFER)[0];
        respond(&mut refused.messages[response], status, body);
        refused.passes("refused");
    }
}

#[test]
fn a_notified_failure_excuses_the_missing_downlink() {
    let mut failed = faulty("5g-mt-lr", "downlink-lpp-missing");
    let [transfer, mut notification] = failed.copies(failed.invocations(TRANSFER)[0]);
    let uri = format!("http://amf.example{}/1", path(&transfer));
    set_head(&mut notification, post("/lmf/failures"));
    notification.bytes =
        json!({"cause": "N1_MSG_NOT_TRANSFERRED", "n1n2MsgDataUri": uri}).to_string().into();
    notification.time += Duration::from_secs(1);
    failed.add([notification]);
    failed.passes("failure notified");
}

#[test]
fn the_amf_may_answer_without_an_estimate() {
    for (status, body) in [(200, json!({})), (204, Value::Null)] {
        let mut empty = flow("5g-mt-lr").without(is_lpp_in_ngap);
        empty = empty.without_invocations(&[TRANSFER, TELL_LMF]);
        let ([_, of_lmf], [_, of_amf]) =
            (empty.invocations(ASK_LMF)[0], empty.invocations(ASK_AMF)[0]);
        respond(&mut empty.messages[of_lmf], 500, json!({"cause": "POSITIONING_FAILED"}));
        respond(&mut empty.messages[of_amf], status, body);
        empty.without_position();
        empty.passes("no estimate");
    }
}

#[test]
fn a_client_that_cancels_awaits_no_answer() {
    for (name, fault, part, cancel) in [
        ("5g-ni-lr", "lmf-unanswered", ASK_LMF, "cancel-location"),
        ("5g-mt-lr", "pos-info-unanswered", ASK_AMF, "cancel-pos-info"),
    ] {
        let mut call = faulty(name, fault).without(|own| own.protocol == Protocol::Mlp);
        let mut request =
            call.messages.iter().find(|own| path(own).contains(part)).unwrap().clone();
        let target = path(&request).replace(part, cancel);
        set_head(&mut request, post(&target));
        request.time += Duration::from_secs(20);
        call.add([request]);
        call.passes(fault);
    }
}

#[test]
fn a_redirect_and_its_retry_are_one_step() {
    for part in [ASK_AMF, ASK_LMF, TRANSFER, TELL_LMF, TELL_GMLC] {
        let mut redirected = flow("5g-mt-lr");
        let [mut request, mut response] = redirected.copies(redirected.invocations(part)[0]);
        respond(&mut response, 307, Value::Null);
        let elsewhere = Endpoint::from("192.0.2.250:80".parse::<std::net::SocketAddr>().unwrap());
        (request.destination, response.source) = (elsewhere, elsewhere);
        response.time = request.time - Duration::from_millis(1);
        request.time -= Duration::from_millis(2);
        redirected.add([request, response]);
        assert_eq!(redirected.passes(part).fixes.len(), 1, "{part}");
    }
}

#[test]
fn silence_behind_an_scp_is_laid_to_the_node_that_got_the_request() {
    for fault in ["lmf-unanswered", "pos-info-unanswered", "position-moved"] {
        let call = faulty("5g-scp", fault).judge().remove(0);
        let blamed = call.nodes[call.findings[0].blamed.unwrap()].to_string();
        assert!(
            blamed.starts_with(if fault == "lmf-unanswered" { "LMF " } else { "AMF " }),
            "{blamed}"
        );
    }
}

#[test]
fn another_client_is_not_judged() {
    for fault in ["lmf-both-cells", "lmf-no-estimate", "lmf-unanswered"] {
        let mut call = flow("5g-ni-lr");
        let other = faulty("5g-ni-lr", fault);
        let mut request = other.messages.iter().find(|own| path(own).contains(ASK_LMF)).unwrap();
        let stream = request.connection;
        let messages = other.messages.iter().filter(|own| own.connection == stream).cloned();
        let mut messages = Vec::from_iter(messages);
        edit(&mut messages[0], |body| {
            body["externalClientType"] = "VALUE_ADDED_SERVICES".into();
            body["correlationID"] = "commercial".into();
        });
        request = call.messages.iter().find(|own| own.protocol == Protocol::Sip).unwrap();
        let start = request.time.max(call.messages[call.invocations(TELL_GMLC)[0][1]].time);
        for (own, delay) in messages.iter_mut().zip(5..) {
            own.time = start + Duration::from_secs(delay);
        }
        call.add(messages);
        call.passes(fault);
    }
}

#[test]
fn a_check_of_the_country_is_no_call() {
    let mut check = flow("5g-ni-lr").without(|own| own.protocol != Protocol::Sbi);
    check = check.without_invocations(&[TELL_GMLC, TRANSFER, TELL_LMF]);
    edit(&mut check.messages[0], |body| {
        body["ueCountryDetInd"] = true.into();
        body.as_object_mut().unwrap().remove("externalClientType");
    });
    assert!(check.judge().is_empty());
}

#[test]
fn the_psap_may_be_given_the_early_fix_that_the_lmf_sends_to_the_gmlc() {
    let mut call = flow("5g-mt-lr");
    let ([ask_amf, of_amf], [ask_lmf, of_lmf]) =
        (call.invocations(ASK_AMF)[0], call.invocations(ASK_LMF)[0]);
    let [mut report, mut accepted] = call.copies(call.invocations(TELL_GMLC)[0]);
    let mut fix = body(&call.messages[of_lmf]);
    fix["reportedEventType"] = "INTERMEDIATE_EVENT".into();
    fix["lirReference"] = "a1".into();
    fix["supi"] = body(&call.messages[ask_amf])["supi"].clone();
    report.bytes = fix.to_string().into();
    let lmf = call.messages[ask_lmf].destination;
    (report.source, accepted.destination) = (lmf, lmf);
    report.time = call.messages[ask_lmf].time + Duration::from_secs(6);
    accepted.time = report.time + Duration::from_millis(5);
    // The final fix is elsewhere, and comes after the PSAP has its answer.
    for place in [of_lmf, of_amf] {
        edit(&mut call.messages[place], |body| {
            let latitude = &mut body["locationEstimate"]["point"]["lat"];
            *latitude = (latitude.as_f64().unwrap() + 0.002).into();
        });
    }
    let answer = call.messages.iter_mut().rfind(|own| own.protocol == Protocol::Mlp).unwrap();
    answer.time = report.time + Duration::from_millis(20);
    call.add([report, accepted]);
    let mut call = call.without(is_lpp_in_ngap).without_invocations(&[TRANSFER, TELL_LMF]);
    call.passes("the early fix");

    let mut fixes = call.messages.iter_mut().filter(|own| own.text().contains("lirReference"));
    edit(fixes.next().unwrap(), |body| body["locationEstimate"]["point"]["lat"] = 1.5.into());
    assert_ne!(outline(&call.judge()[0]), "pass");
}

#[test]
fn each_sign_of_a_handover_ends_the_open_session() {
    for (status, sign) in [
        (409, json!({"status": 409, "cause": "HO_TO_EPS"})),
        (200, json!({"utranSrvccInd": true})),
        (200, json!({"targetMmeName": "mme.example.net", "targetMmeRealm": "example.net"})),
    ] {
        let mut moved = flow("5g-handover");
        let [[_, response], [_, second]] = moved.invocations(ASK_AMF)[..] else { panic!() };
        respond(&mut moved.messages[response], status, sign);
        // No message shows the end of the session, and the target's links are not tapped.
        let target = moved.messages[second].source.ip;
        moved.end += Duration::from_secs(700);
        let moved = moved.without(|own| {
            own.get().http == Some(Http::Reset)
                || [own.source.ip, own.destination.ip].contains(&target)
        });
        assert!(moved.passes("handover").procedures.contains(&"5G-HO"));
    }
}

#[test]
fn a_handover_ends_the_lpp_of_the_old_amf_however_little_shows_it() {
    let mut moved = flow("5g-handover");
    let [[old, _], [new, _]] = moved.invocations(ASK_LMF)[..] else { panic!() };
    let [old, new] = moved.copies([old, new]);
    let id = |own: &OwnedMessage| body(own)["correlationID"].as_str().unwrap().to_owned();
    let [mut transfer, mut accepted] = moved.copies(moved.invocations(TRANSFER)[0]);
    let at = transfer.bytes.windows(8).position(|own| own == id(&new).as_bytes()).unwrap();
    transfer.bytes[at..at + 8].copy_from_slice(id(&old).as_bytes());
    (transfer.destination.ip, accepted.source.ip) = (old.source.ip, old.source.ip);
    transfer.time = old.time + Duration::from_millis(10);
    accepted.time = old.time + Duration::from_millis(20);
    moved.add([transfer, accepted]);
    moved.end += Duration::from_secs(700);
    moved.passes("a reset");

    let silent = moved.without(|own| own.get().http == Some(Http::Reset));
    silent.passes("no reset");
    silent.clone().without(|own| own.connection == old.connection).passes("no session");
    let at_lmf = silent.without(|own| own.protocol != Protocol::Sbi);
    at_lmf.without_invocations(&[ASK_AMF, TELL_GMLC]).passes("only the LMF's link");
}

#[test]
fn both_sides_of_a_handover_may_tell_the_gmlc() {
    let mut twice = flow("5g-handover");
    let notifications = twice.invocations(TELL_GMLC);
    let source = twice.messages[notifications[0][0]].source;
    let mut told = twice.copies(notifications[1]);
    (told[0].source, told[1].destination) = (source, source);
    told.iter_mut().for_each(|own| own.time += Duration::from_secs(1));
    twice.add(told);
    twice.passes("both sides");
}

#[test]
fn a_missing_notification_is_not_excused_by_a_later_hang_up() {
    let mut brief = faulty("5g-ni-lr", "event-notify-missing");
    let bye = brief.messages.iter().position(|own| own.text().starts_with("BYE")).unwrap();
    let pause = brief.messages[bye].time - brief.messages[bye - 1].time;
    brief.messages[bye..].iter_mut().for_each(|own| own.time -= pause - Duration::from_secs(2));
    assert_eq!(outlines(&brief.judge()), ["pass, event-notify-missing at 5G-NI-5"]);
}

#[test]
fn the_gmlc_must_not_give_the_position_that_an_amf_gave_for_another_caller() {
    let synth = Synth::new("5g-nrppa").unwrap().calls(2).rate(1.0).unwrap();
    let mut two = Recording::synth(synth);
    let [[_, first], [_, second]] = two.invocations("provide-location")[..] else { panic!() };
    let [first, second] = [first.min(second), first.max(second)];
    two.messages[second].bytes = two.messages[first].bytes.clone();
    let mut verdicts = Vec::from_iter(two.judge().iter().map(|own| own.verdict.to_string()));
    verdicts.sort();
    assert_eq!(verdicts, ["fail", "pass"]);
}

#[test]
fn an_scp_may_write_a_body_anew() {
    let mut recording = flow("5g-scp");
    let is_json = |own: &OwnedMessage| !path(own).is_empty() && own.bytes.starts_with(b"{");
    let scp =
        recording.messages.iter().find(|own| path(own).contains(ASK_LMF)).unwrap().destination.ip;
    let sent_on = recording.messages.iter_mut().filter(|own| is_json(own) && own.source.ip == scp);
    assert!(sent_on.map(|own| own.bytes.insert(1, b' ')).count() > 0);
    assert_eq!(outlines(&recording.judge()), ["pass"]);
}

#[test]
fn a_late_notification_is_held_against_the_lmfs_position_too() {
    let mut recording = faulty("5g-ni-lr", "event-notify-other-position");
    let first = recording.messages.iter().position(|own| path(own).contains(TELL_GMLC)).unwrap();
    recording.messages[first..].iter_mut().for_each(|own| own.time += Duration::from_secs(12));
    assert!(outlines(&recording.judge_moved()).concat().contains("event-notify-other-position"));
}
