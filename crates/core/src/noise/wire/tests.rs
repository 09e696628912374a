use super::*;

/// At this rate a byte takes a millisecond.
const BAUD: u32 = 10_000;
const LATER: Duration = Duration::from_secs(1000);

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn wire(change: impl FnOnce(&mut WireSettings)) -> Wire {
    let mut settings = WireSettings::new(BAUD);
    change(&mut settings);
    Wire::new(settings, 1)
}

fn heard(wire: &mut Wire, end: usize, now: Duration) -> Vec<u8> {
    let mut bytes = Vec::new();
    wire.read(end, now, &mut bytes);
    bytes
}

/// What arrives of 100,000 bytes, and the counts.
fn carry(byte: u8, rate: f64, faults: WireFaults) -> (Vec<u8>, WireCounts) {
    let mut wire = wire(|it| it.buffer = usize::MAX);
    wire.set_flips(ms(0), Attack::Random, rate).unwrap();
    wire.set_faults(ms(0), faults);
    wire.write(0, ms(0), &vec![byte; 100_000]);
    (heard(&mut wire, 1, LATER), wire.counts(0))
}

#[test]
fn bytes_take_their_bits_and_the_delay() {
    let mut wire = wire(|it| (it.stop_bits, it.delay) = (2, ms(50)));
    wire.write(1, ms(100), b"0123456789ab");
    assert_eq!(wire.deadline(), Some(Duration::from_micros(101_100)));
    assert_eq!(heard(&mut wire, 0, ms(161)), b"0123456789");
    assert_eq!(heard(&mut wire, 0, LATER), b"ab");
    assert_eq!(heard(&mut wire, 1, LATER), b"");
    assert_eq!(wire.deadline(), None);
}

#[test]
fn a_full_buffer_refuses_or_loses() {
    for (overflows, taken, lost) in [(false, 4, 0), (true, 6, 2)] {
        let mut wire = wire(|it| (it.buffer, it.overflows) = (4, overflows));
        assert_eq!(wire.write(0, ms(0), b"abcdef"), taken);
        assert_eq!(wire.write(0, ms(1), b"g"), 1);
        assert_eq!(heard(&mut wire, 1, LATER), b"abcdg");
        assert_eq!(wire.counts(0).overflowed, lost);
    }
}

#[test]
fn in_half_duplex_bytes_that_cross_or_come_too_soon_are_lost() {
    let mut wire = wire(|it| (it.half_duplex, it.turnaround) = (true, ms(1)));
    wire.write(0, ms(0), b"abcd");
    wire.write(1, ms(2), b"123456");
    assert_eq!(heard(&mut wire, 1, LATER), b"ab");
    assert_eq!(heard(&mut wire, 0, LATER), b"456");
    assert_eq!([0, 1].map(|end| wire.counts(end).collided), [2, 3]);
}

#[test]
fn an_echo_comes_in_order_with_the_far_bytes() {
    let mut wire = wire(|it| it.echo = true);
    wire.write(0, ms(0), b"ab");
    wire.write(1, ms(2), b"12");
    wire.write(0, ms(4), b"c");
    assert_eq!(heard(&mut wire, 0, LATER), b"ab12c");
}

#[test]
fn a_byte_meets_the_noise_of_the_moment_at_which_it_is_sent() {
    let mut wire = wire(|_| ());
    wire.write(0, ms(0), &[0; 6]);
    wire.set_flips(ms(2), Attack::Random, 1.0).unwrap();
    wire.set_flips(ms(4), Attack::Random, 0.0).unwrap();
    assert_eq!(heard(&mut wire, 1, LATER), [0, 0, 255, 255, 0, 0]);
}

#[test]
fn damage_comes_at_its_rate_and_is_counted() {
    let (bytes, counts) = carry(0, 0.01, WireFaults::default());
    let ones: u32 = bytes.iter().map(|byte| byte.count_ones()).sum();
    assert_eq!(u64::from(ones), counts.flips);
    assert!((7600..8400).contains(&ones), "{ones}");

    let faults = WireFaults {
        lose: 0.01,
        add: 0.02,
        garble: 0.0,
        garble_bytes: 0,
        drop_packets: 0.1,
        packet_bytes: 50,
        start_bits: false,
    };
    let (bytes, counts) = carry(0, 0.0, faults);
    assert!((780..1020).contains(&counts.lost), "{counts:?}");
    assert!((1800..2200).contains(&counts.added), "{counts:?}");
    assert!((7500..12_500).contains(&counts.dropped), "{counts:?}");
    assert_eq!(counts.dropped % 50, 0);
    let expected = 100_000 - counts.lost - counts.dropped + counts.added;
    assert_eq!(bytes.len() as u64, expected);
}

#[test]
fn a_flipped_start_bit_loses_a_byte() {
    let faults = WireFaults {
        start_bits: true,
        ..WireFaults::default()
    };
    assert_eq!(carry(0x6b, 0.0, faults).0, [0x6b; 100_000]);
    // A byte of ones has no other low bit. It is lost by a flip of that, or of the stop bit before.
    let (bytes, counts) = carry(0xff, 0.001, faults);
    assert!((880..1120).contains(&counts.flips), "{counts:?}");
    assert!((140..260).contains(&(100_000 - bytes.len())));
}

#[test]
fn wires_share_a_budget() {
    let noise = Noise {
        adversary: Attack::Burst,
        budget: Budget::Flips(300),
        rate: Some(0.01),
        seed: 1,
    };
    let channel = Arc::new(Mutex::new(Channel::unplanned(2, &noise).unwrap()));
    let flips = [0, 1].map(|link| {
        let mut wire = wire(|_| ());
        wire.set_channel(ms(0), channel.clone(), link);
        wire.write(1, ms(0), &[0; 2500]);
        let bytes = heard(&mut wire, 0, LATER);
        bytes.iter().map(|byte| byte.count_ones()).sum::<u32>()
    });
    assert!(flips[1] > 0 && flips[0] + flips[1] == 300, "{flips:?}");
}
