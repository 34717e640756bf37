//! Capture files in, reassembled messages out.
