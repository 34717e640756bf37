//! CID: the cell identity travels from the MME to the E-CSCF with the emergency registration.

use sostrace_codec::identity::Ecgi;

use super::judge::{Exchange, Judge};
use super::routing::{Hop, Purpose, Routing};
use super::rule::{Rule, rules, source};
use super::sip::{Transaction, Transactions};
use super::step::*;
use super::wait::Wait;
use crate::event::{Area, Event, Fact, Method, SipDetail};
use crate::network::{Interface, Link, Role};
use crate::report::StepStatus;

rules! {
    /// The HSS keeps and hands out the cell only for an emergency, which Emergency-Services marks.
    NOT_MARKED = "cid-not-marked", Error, Cited, "CID-2, CID-6",
        "the request has no emergency indication", source::CELL_ID;
    /// The Notify-Request and the Server-Assignment-Request each need an answer.
    CID_UNANSWERED = "cid-unanswered", Error, Context, "CID-3, CID-7",
        "the HSS does not answer", source::CELL_ID;
    /// The procedure is for callers at home: the IMSI begins with the MCC and MNC of the cell.
    ROAMING = "cid-roaming", Error, Cited, "CID-2",
        "the cell of a roaming caller is sent to the HSS", source::CELL_ID;
    /// The HSS gives the cell that the MME notified, unless it has asked the MME again since.
    HSS_OTHER_CELL = "cid-hss-other-cell", Error, Context, "CID-7",
        "the HSS does not give the notified cell", source::CELL_ID;
    /// The 200 OK to the P-CSCF has the cell in a network-provided P-Access-Network-Info, unless
    /// the S-CSCF itself adds it to the INVITE.
    REGISTER_OTHER_CELL = "cid-register-other-cell", Error, Context, "CID-8",
        "the S-CSCF does not pass the cell on", source::CELL_ID;
    /// The INVITE to the E-CSCF has the cell in a network-provided P-Access-Network-Info.
    INVITE_OTHER_CELL = "cid-invite-other-cell", Error, Context, "CID-11",
        "the E-CSCF is not given the cell", source::CELL_ID;
    /// An emergency REGISTER that gets no final response keeps the caller from a callback, and
    /// delays the call.
    REGISTER_UNANSWERED = "register-unanswered", Warning, Context, "CID-9, VCC-IMS-2, before CS-2",
        "the emergency REGISTER is not answered", "RFC 3261, section 17.1.2.2";
}

/// The cell that the next step has to carry, and the message that it is from. None once a fault
/// has lost it, so that the steps after that are not faulted again.
type Carried<'a> = Option<(Ecgi, &'a Event)>;

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    is_anchored: bool,
) {
    let registers: Vec<&Transaction<'a>> =
        sip.with(Method::Register).filter(|own| own.sip.detail.is_some()).collect();
    let invite = routing.with(Purpose::Setup).next().map(Hop::request);
    let registration = Registration::of(&registers, invite);
    cast(judge, &registers, &registration);

    let start =
        registration.to_registrar.or(registration.from_ue).and_then(|own| own.response).or(invite);
    let notice = judge
        .events()
        .filter(|event| start.is_none_or(|start| event.precedes(start)))
        .filter_map(|event| match event.fact {
            Fact::CellNotice { cell, emergency } => Some((event, cell, emergency)),
            _ => None,
        });
    // An ordinary notice with a cell may pass beside the one for the emergency.
    let Some((notice, cell, is_marked)) =
        notice.max_by_key(|(event, _, emergency)| (*emergency, event.sequence))
    else {
        return judge_register_answer(
            judge,
            &registration,
            if is_anchored { VCC_IMS_2 } else { CS_2 },
        );
    };
    judge.uses("CID");
    let stored = judge_notice(judge, notice, cell, is_marked);
    for (register, steps) in
        [(registration.from_ue, (CID_4, CID_9)), (registration.to_registrar, (CID_5, CID_8))]
    {
        judge.mark(steps.0, StepStatus::NotCaptured);
        judge.mark(steps.1, StepStatus::NotCaptured);
        judge.allow(steps.0, register.map(|own| own.request));
        judge.allow(steps.1, register.and_then(|own| own.response));
    }
    judge_register_answer(judge, &registration, CID_9);
    let assigned = judge_assignment(judge, notice, stored, &registration);
    judge_sip(judge, routing, &registration, assigned);
}

/// The last try of the emergency registration before the call.
#[derive(Default)]
struct Registration<'a> {
    from_ue: Option<Transaction<'a>>,
    to_registrar: Option<Transaction<'a>>,
}

impl<'a> Registration<'a> {
    fn of(registers: &[&Transaction<'a>], invite: Option<&Event>) -> Self {
        let before = || {
            registers
                .iter()
                .copied()
                .filter(|own| invite.is_none_or(|invite| own.request.precedes(invite)))
        };
        let is_proxied = |own: &&Transaction<'a>| {
            matches!(
                own.sip.detail.as_deref(),
                Some(SipDetail::EmergencyRegister { through_proxy: true })
            )
        };
        let last = before().next_back().map(|own| (own.sip.call_id, own.sip.cseq));
        let tries = || before().filter(|own| Some((own.sip.call_id, own.sip.cseq)) == last);
        Self {
            from_ue: tries().find(|own| !is_proxied(own)).copied(),
            to_registrar: tries().find(is_proxied).copied(),
        }
    }
}

fn cast<'a>(
    judge: &mut Judge<'a>,
    registers: &[&Transaction<'a>],
    registration: &Registration<'a>,
) {
    registers.iter().for_each(|register| judge.take(register.request));
    if let Some(register) = registration.from_ue {
        judge.cast_both(register.request, Role::Ue, Role::PCscf);
    }
    if let Some(register) = registration.to_registrar {
        judge.cast_both(register.request, Role::PCscf, Role::SCscf);
    }
}

fn judge_register_answer<'a>(judge: &mut Judge<'a>, registration: &Registration<'a>, step: Step) {
    if let Some(register) =
        registration.from_ue.or(registration.to_registrar).filter(|own| own.response.is_none())
    {
        let wait = Wait::answer(step, &REGISTER_UNANSWERED, register.request, judge.timers.answer);
        judge.expect(wait.called("a final response"), None);
    }
}

fn judge_notice<'a>(
    judge: &mut Judge<'a>,
    notice: &'a Event,
    cell: Ecgi,
    is_marked: bool,
) -> Carried<'a> {
    let exchange = judge.exchange(notice);
    judge.cast_both(notice, Role::Mme, Role::Hss);
    judge.expect_answer((CID_2, CID_3), &CID_UNANSWERED, exchange);
    if !is_marked {
        judge.fault(&NOT_MARKED, CID_2, &[notice], "Emergency-Services", "none");
    }
    let roamer = judge.caller.imsi.filter(|imsi| !imsi.belongs_to(cell.plmn()));
    if let Some(imsi) = roamer {
        let expected = format_args!("a subscriber of network {}", cell.plmn());
        judge.fault(&ROAMING, CID_2, &[notice], expected, format_args!("IMSI {imsi}"));
    }
    (is_marked && roamer.is_none() && exchange.result().is_some()).then_some((cell, notice))
}

fn judge_assignment<'a>(
    judge: &mut Judge<'a>,
    notice: &'a Event,
    stored: Carried<'a>,
    registration: &Registration<'a>,
) -> Carried<'a> {
    let register = registration.to_registrar.or(registration.from_ue);
    let is_its = |event: &Event| {
        notice.precedes(event)
            && register.is_none_or(|own| {
                own.request.precedes(event) && own.response.is_none_or(|end| event.precedes(end))
            })
    };
    let assignments =
        judge.events().filter(|event| is_its(event)).filter_map(|event| match event.fact {
            Fact::Assignment { emergency } => Some((event, emergency)),
            _ => None,
        });
    // Without the REGISTER, an unmarked request may be an ordinary registration's.
    let Some((request, is_marked)) = assignments
        .min_by_key(|(event, emergency)| (!emergency && register.is_none(), event.sequence))
    else {
        let until = register.and_then(|own| own.response).unwrap_or(notice).time;
        judge.confirm_absence(
            CID_6,
            Link::at(Interface::Cx, notice.to()),
            notice,
            (notice.time, until),
        );
        judge.mark(CID_7, StepStatus::NotCaptured);
        return stored
            .filter(|_| !asks_mme_again(judge, notice, register.and_then(|own| own.response)));
    };
    let exchange: Exchange<'a> = judge.exchange(request);
    judge.cast_both(request, Role::SCscf, Role::Hss);
    judge.expect_answer((CID_6, CID_7), &CID_UNANSWERED, exchange);
    if !is_marked {
        judge.fault(&NOT_MARKED, CID_6, &[request], "Emergency-Services", "none");
    }
    let (reply, given) = (exchange.reply?, exchange.result()?.area);
    if !asks_mme_again(judge, notice, Some(reply)) && (is_marked || given.is_some()) {
        judge_cell(judge, (&HSS_OTHER_CELL, CID_7), reply, given, stored)?;
    }
    carried(reply, given)
}

fn asks_mme_again<'a>(judge: &mut Judge<'a>, notice: &Event, until: Option<&Event>) -> bool {
    let asks = |event: &&Event| {
        matches!(event.fact, Fact::CellQuery)
            && notice.precedes(event)
            && until.is_none_or(|end| event.precedes(end))
    };
    judge.events().find(asks).inspect(|query| judge.take(query)).is_some()
}

fn carried(event: &Event, area: Option<Area>) -> Carried<'_> {
    match area? {
        Area::Ecgi(cell) => Some((cell, event)),
        _ => None,
    }
}

/// Returns what the step after this one has to carry.
fn judge_cell<'a>(
    judge: &mut Judge<'a>,
    (rule, step): (&'static Rule, Step),
    event: &'a Event,
    given: Option<Area>,
    wanted: Carried<'a>,
) -> Carried<'a> {
    if let Some((cell, origin)) = wanted.filter(|(cell, _)| given != Some(Area::Ecgi(*cell))) {
        let found = given.map_or("no cell".into(), |area| area.to_string());
        judge.fault(rule, step, &[event, origin], Area::Ecgi(cell), found);
        return None;
    }
    carried(event, given)
}

/// CID-8 to CID-11.
fn judge_sip<'a>(
    judge: &mut Judge<'a>,
    routing: &Routing<'a>,
    registration: &Registration<'a>,
    mut wanted: Carried<'a>,
) {
    let registrar = registration.to_registrar.map(|own| own.request);
    let proxy = registrar.map(Event::from).or(registration.from_ue.map(|own| own.request.to()));
    // A P-CSCF that is a back-to-back agent begins a leg of its own.
    let is_onward = |hop: &&Hop<'a>| {
        !hop.is_origin()
            || Some(hop.request().from()) == proxy && hop.request().from() != hop.request().to()
    };
    let hops = || routing.with(Purpose::Setup).filter(is_onward);
    let from_proxy = hops().find(|hop| Some(hop.request().from()) == proxy);
    let from_registrar = hops().find(|hop| {
        registrar.is_some_and(|register| {
            hop.request().from() == register.to()
                && (register.from() != register.to() || hop.transaction.sip.vias > 2)
        })
    });
    let to_registrar = from_proxy.filter(|hop| {
        registrar.is_some_and(|register| {
            hop.request().destination().ip == register.destination().ip
                && (register.from() != register.to()
                    || hop.request().destination().port == register.destination().port)
        })
    });
    let to_ecscf = from_registrar
        .filter(|_| to_registrar.is_some() || from_proxy.is_none())
        .or(from_proxy.filter(|_| to_registrar.is_none()));

    let register = registration.to_registrar.or(registration.from_ue);
    if register.is_none_or(|own| own.success().is_none()) {
        wanted = None;
    }
    if let Some(success) = registration.to_registrar.and_then(|own| own.success()) {
        let given = match success.sip().and_then(|sip| sip.detail.as_deref()) {
            Some(SipDetail::Registered(area)) => Some(*area),
            _ => None,
        };
        // The S-CSCF may keep the cell, to add it to an INVITE that passes through it.
        let may_keep = given.is_none() && (from_proxy.is_none() || to_registrar.is_some());
        if !may_keep {
            wanted = wanted.and(judge_cell(
                judge,
                (&REGISTER_OTHER_CELL, CID_8),
                success,
                given,
                wanted,
            ));
        }
    }
    judge.allow(
        CID_10,
        routing.with(Purpose::Setup).next().filter(|hop| hop.is_origin()).map(Hop::request),
    );
    match to_ecscf {
        Some(hop) => {
            judge.saw(CID_11, hop.request());
            judge.cast(hop.request().destination(), Role::ECscf);
            // Without the S-CSCF's side of the registration, a later hop may be the one to add it.
            let later =
                || hops().find_map(|hop| hop.invite.network_cell).filter(|_| registrar.is_none());
            judge_cell(
                judge,
                (&INVITE_OTHER_CELL, CID_11),
                hop.request(),
                hop.invite.network_cell.or_else(later),
                wanted,
            );
        }
        None => _ = judge.mark(CID_11, StepStatus::NotCaptured),
    }
}
