//! The update of the PSAP's leg, which every transfer of VCC and SRVCC has.

use super::prelude::*;
use crate::model::remote_update::{RemoteUpdate, WrongMedia};

pub struct UpdateRows<'a, T> {
    pub step: Step,
    /// The node that sends it.
    pub anchor: &'static str,
    pub missing: &'static Rule,
    pub wrong_media: &'static Rule,
    pub of: fn(&'a T) -> &'a RemoteUpdate<'a>,
}

impl<'a, T> UpdateRows<'a, T> {
    /// `refine` says when the anchor has to send it.
    pub fn add(
        self,
        machine: Machine<'a, T>,
        refine: impl FnOnce(Machine<'a, T>) -> Machine<'a, T>,
    ) -> Machine<'a, T> {
        let Self { step, anchor, missing, wrong_media, of } = self;
        machine
            .then(step, Sip, (anchor, "PSAP"), move |it| of(it).hops.iter().map(|own| own.request))
            .since(move |it| of(it).due_from)
            .on_link_of(move |it| of(it).first_hop)
            .within(Timer::PassOn, missing)
            .with(refine)
            .check(wrong_media, move |it| of(it).wrong_media.map(other_media))
            .then(step, Sip, ("E-CSCF", "PSAP"), move |it| of(it).at_psap)
            .aside("the update at the PSAP")
            .with_method(&[Method::Invite, Method::Update])
            .on_link_of(move |it| of(it).last_hop)
            .within(Timer::PassOn, missing)
            .however_late()
            .unless("a proxy refuses it", move |it| of(it).is_refused())
            .answer(step, step, move |it| of(it).hops.last()?.response)
            .aside("an answer to the update")
            .since(move |it| Some(of(it).hops.last()?.request))
            .within(Timer::Answer, missing)
            .however_late()
            .unless("it does not reach the PSAP", move |it| of(it).is_stuck())
    }
}

fn other_media(WrongMedia { update, sent, new: (media, source) }: WrongMedia<'_>) -> Breach<'_> {
    breach(
        [update, source],
        media,
        sent.map_or("no session description".into(), ToString::to_string),
    )
}
