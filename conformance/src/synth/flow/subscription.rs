//! The LRF's subscription to the call's dialog, by which it learns of transfers and of the release.

use std::net::SocketAddr;

use sostrace_codec::sip::{self as codec, DialogInfo, DialogState, Method, Name};

use crate::synth::call::Call;
use crate::synth::message::sip::{self, Dialog, Document, Request, Response, Side};
use crate::synth::network::Node;

pub struct Subscription {
    dialog: Dialog,
    /// The Call-ID and the caller's tag of the dialog that is watched.
    watched: (String, String),
    version: u32,
}

impl Subscription {
    pub fn open(call: &mut Call, invite: &Request) -> Self {
        let watched = (invite.call_id.clone(), invite.sender_tag().to_owned());
        let [lrf, ecscf] = [Node::Lrf, Node::Ecscf].map(|node| sip::uri(call, node));
        let dialog = Request::new(call, Method::Subscribe, Node::Lrf, &lrf, &ecscf)
            .with(Name::Event, format!("dialog;call-id=\"{}\";to-tag={}", watched.0, watched.1))
            .with(Name::Expires, "7200")
            .forward(call, Node::Ecscf)
            .accept(call, &Response::ok().with(Name::Expires, "7200"));
        let mut subscription = Self { dialog, watched, version: 0 };
        subscription.notify(call, DialogState::Trying, None).respond(call, &Response::ok());
        subscription
    }

    /// The Location Update of a transfer.
    pub fn update(&mut self, call: &mut Call, media: SocketAddr) {
        let notify = self.notify(call, DialogState::Confirmed, Some(media));
        if !call.breaks("notify-unanswered.update") {
            notify.respond(call, &Response::ok());
        }
    }

    /// LP-11 and LP-12, or ALR-7 and ALR-8.
    pub fn end(mut self, call: &mut Call) {
        if call.breaks("release-not-notified") {
            return;
        }
        let notify = self.notify(call, DialogState::Terminated, None);
        if !call.breaks("notify-unanswered") {
            notify.respond(call, &Response::ok());
        }
    }

    fn notify(
        &mut self,
        call: &mut Call,
        state: DialogState,
        media: Option<SocketAddr>,
    ) -> Request {
        let mut dialog = codec::Dialog::new("1", state);
        dialog.call_id = Some(self.watched.0[..].into());
        dialog.local.tag = Some(self.watched.1[..].into());
        dialog.local.session_description = media.map(|media| sip::sdp(media).into());
        let text =
            DialogInfo::new(self.version, sip::uri(call, Node::Ecscf), vec![dialog]).to_string();
        self.version += 1;

        let is_last = state == DialogState::Terminated && !call.breaks("ims-subscription-kept");
        let mut notify = self.dialog.request(call, Side::Callee, Method::Notify);
        notify.document = Some(Document { media_type: DialogInfo::MEDIA_TYPE, id: None, text });
        notify
            .with(Name::Event, "dialog")
            .with(
                Name::SubscriptionState,
                if is_last { "terminated;reason=noresource" } else { "active;expires=7200" },
            )
            .deliver(call)
    }
}
