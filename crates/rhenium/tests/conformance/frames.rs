//! Swapchains and frames, offscreen and on every window system.

use ErrorKind::*;

use crate::harness::window::{System, Window, settle};
use crate::harness::*;

const SMALL: SwapchainDesc = SwapchainDesc::new(2, 2);

fn open(gpu: &Gpu, system: System, desc: SwapchainDesc) -> (Window, Swapchain) {
    let window = system.window([desc.width, desc.height], false);
    let swapchain = window.swapchain(gpu, &desc).unwrap();
    (window, swapchain)
}

#[track_caller]
fn begin(swapchain: &Swapchain) -> Frame {
    swapchain.begin_frame().unwrap().inspect(|_| settle()).expect("a visible window gives frames")
}

/// Ends a frame, and returns the RGBA pixels of its 8-bit image.
#[track_caller]
fn end(mut frame: Frame) -> Vec<[u8; 4]> {
    let image = frame.image();
    let texels = frame.read_texture(&image);
    frame.end().unwrap();
    let swapped = image.format().is_compatible_with(Format::Bgra8Unorm);
    let to_rgba =
        |[a, g, b, alpha]: [u8; 4]| if swapped { [b, g, a, alpha] } else { [a, g, b, alpha] };
    values(&texels).into_iter().map(to_rgba).collect()
}

/// Presents one color, and checks it both in the image and on the screen.
#[track_caller]
fn show(gpu: &Gpu, window: &Window, swapchain: &Swapchain, picture: &str) {
    let mut frame = begin(swapchain);
    frame.window_pass(colors(picture)[0].into());
    assert_pixels(&end(frame), picture);
    window.assert_shows(gpu, picture);
}

fn a_frame_reaches_the_screen_the_right_way_up(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    let fragment =
        shade("layout(location = 0) in vec2 uv;", "uv.x > 0.5, uv.y > 0.5, gl_FragCoord.y < 1, 1");
    let pipeline =
        gpu.build(gpu.stages(COVER, &fragment).color_target(swapchain.format()).cull(Cull::Back));
    let mut frame = begin(&swapchain);
    assert_eq!((frame.size(), frame.image().format()), ([2, 2], swapchain.format()));
    frame.window_pass(Color::BLACK).cover(&pipeline);
    gpu.assert_shaded(end(frame), pixels("BM GY"));
    window.assert_shows(gpu, "BM GY");
}

fn a_command_buffer_acquires_blits_and_presents(gpu: &Gpu, system: System) {
    let ((window, swapchain), picture) = (open(gpu, system, SMALL), gpu.picture("RG BW"));
    swapchain.wait().unwrap();
    let image = gpu.run(|commands| {
        let image = commands.acquire(&swapchain).unwrap().unwrap();
        settle();
        assert_eq!(commands.acquire(&swapchain).unwrap().as_ref(), Some(&image));
        refused(gpu.commands().unwrap().acquire(&swapchain), Busy, "acquire");
        commands.blit(&Blit::new(&picture, &image));
        image
    });
    assert_eq!((image.width(), image.height()), (2, 2));
    window.assert_shows(gpu, "RG BW");
}

fn frames_take_their_slots_in_turn(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    for count in 1..=Limits::MAX_FRAMES_IN_FLIGHT {
        swapchain.configure(&SMALL.frames_in_flight(count).minimal_images(count == 2)).unwrap();
        let mut frames: Vec<(u32, Fence)> = Vec::new();
        for _ in 0..8 {
            let mut frame = begin(&swapchain);
            if let Some((slot, fence)) = frames.iter().rev().nth(count as usize - 1) {
                assert_eq!(frame.slot(), *slot);
                assert!(fence.is_done().unwrap(), "the last frame in this slot is still running");
            }
            frame.window_pass(RED.into());
            frames.push((frame.slot(), frame.end().unwrap()));
        }
        assert!((0..count).all(|slot| frames.iter().any(|it| it.0 == slot)));
    }
    show(gpu, &window, &swapchain, "GG GG");
}

fn after_a_wait_there_is_a_frame_without_blocking(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL.frames_in_flight(1));
    for _ in 0..8 {
        swapchain.wait().unwrap();
        let mut frame = swapchain.try_begin_frame().unwrap().expect("it was waited for");
        frame.window_pass(RED.into());
        frame.end().unwrap();
    }
    window.assert_shows(gpu, "RR RR");
}

fn acquiring_without_blocking_gives_frames_in_time(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL.frames_in_flight(1));
    let mut fences: Vec<Fence> = Vec::new();
    while fences.len() < 6 {
        let mut commands = gpu.commands().unwrap();
        if let Some(image) = commands.try_acquire(&swapchain).unwrap() {
            settle();
            assert!(fences.iter().all(|it| it.is_done().unwrap()));
            commands.render_pass(&[ColorTarget::clear(&image, RED.into())], None);
            fences.push(commands.submit().unwrap());
        }
        if let Some(mut frame) = swapchain.try_begin_frame().unwrap() {
            assert!(fences.iter().all(|it| it.is_done().unwrap()));
            frame.window_pass(RED.into());
            fences.push(frame.end().unwrap());
        }
        std::thread::yield_now();
    }
    window.assert_shows(gpu, "RR RR");
}

fn the_targets_follow_the_windows_size(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL.depth_format(DEPTH).samples(4));
    let desc = gpu.stages(AT_DEPTH, SOLID).color_target(swapchain.format()).samples(4);
    let pipeline = gpu.build(desc.depth(DepthState::new(DEPTH, Compare::Less)));
    for (size, picture) in [([2, 2], "GG GG"), ([5, 1], "GGGGG"), ([1, 3], "G G G")] {
        window.resize(size);
        swapchain.resize(size[0], size[1]);
        let mut frame = begin(&swapchain);
        for target in
            [frame.image(), frame.depth_buffer().unwrap(), frame.multisampled_target().unwrap()]
        {
            assert_eq!([target.width(), target.height()], size);
        }
        let mut pass = frame.window_pass(Color::BLACK);
        pass.depth(0.2).fill(&pipeline, GREEN);
        pass.depth(0.4).fill(&pipeline, RED);
        drop(pass);
        gpu.assert_shaded(end(frame), pixels(picture));
        window.assert_shows(gpu, picture);
    }
}

fn a_resize_in_the_middle_of_a_frame_is_no_error(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    for (width, cancel) in [(3, false), (4, true), (1, false)] {
        let mut frame = begin(&swapchain);
        frame.window_pass(RED.into());
        // Where the system knows the size, the program need not say it.
        if !(window.resize([width, 1]) && gpu.presents()) {
            swapchain.resize(width, 1);
        }
        if cancel {
            drop(frame)
        } else {
            drop(frame.end().unwrap())
        }
        show(gpu, &window, &swapchain, &"B".repeat(width as usize));
    }
}

fn a_window_without_area_gives_no_frames_until_it_has_some(gpu: &Gpu, system: System) {
    let window = system.window([2, 2], false);
    let swapchain = window.swapchain(gpu, &SwapchainDesc::new(0, 0)).unwrap();
    for picture in ["RR RR", "GG GG"] {
        assert!(swapchain.begin_frame().unwrap().is_none());
        gpu.run(|commands| assert_eq!(commands.acquire(&swapchain).unwrap(), None));
        swapchain.resize(2, 2);
        show(gpu, &window, &swapchain, picture);
        swapchain.resize(2, 0);
    }
}

fn a_hidden_window_does_not_stop_the_program(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    window.set_visible(false);
    for _ in 0..6 {
        if let Some(mut frame) = swapchain.begin_frame().unwrap() {
            frame.window_pass(RED.into());
            frame.end().unwrap();
        }
    }
    window.set_visible(true);
    show(gpu, &window, &swapchain, "GG GG");
}

fn cancelled_failed_and_unpresented_frames_show_nothing(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    show(gpu, &window, &swapchain, "GG GG");
    // More of each than a swapchain has images.
    for round in 0..24 {
        let mut frame = begin(&swapchain);
        frame.window_pass(RED.into());
        match round % 3 {
            0 => drop(frame),
            1 => frame.end_without_present().unwrap().wait().unwrap(),
            _ => {
                frame.pop_debug_group();
                refused(frame.end(), InvalidState, "pop_debug_group");
            }
        }
    }
    window.assert_shows(gpu, "GG GG");
    show(gpu, &window, &swapchain, "BB BB");
}

fn a_frame_without_commands_is_presented(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    for _ in 0..6 {
        begin(&swapchain).end().unwrap();
    }
    show(gpu, &window, &swapchain, "CC CC");
}

fn a_frame_can_be_finished_in_the_middle(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    let mut frame = begin(&swapchain);
    let image = frame.image();
    frame.window_pass(GREEN.into());
    let early = frame.read_texture(image.region().rect(0, 0, 1, 1));
    frame.flush_and_wait().unwrap();
    assert_eq!(early.try_get().unwrap().unwrap(), unorm8(GREEN));
    frame.copy_pass().write_texture(image.region().rect(1, 0, 1, 1), &pixels("M"));
    assert_pixels(&end(frame), "GM GG");
    window.assert_shows(gpu, "GM GG");
}

fn one_command_buffer_presents_to_several_windows(gpu: &Gpu, system: System) {
    let windows = [SMALL, SwapchainDesc::new(3, 1)].map(|desc| open(gpu, system, desc));
    for pictures in [["RR RR", "GGG"], ["BB BB", "WWW"]] {
        gpu.run(|commands| {
            for ((_, swapchain), picture) in windows.iter().zip(pictures) {
                let image = commands.acquire(swapchain).unwrap().unwrap();
                settle();
                commands
                    .render_pass(&[ColorTarget::clear(&image, colors(picture)[0].into())], None);
            }
        });
        windows.iter().zip(pictures).for_each(|(it, picture)| it.0.assert_shows(gpu, picture));
    }
    let [_, (window, swapchain)] = { windows };
    show(gpu, &window, &swapchain, "YYY");
}

fn each_present_mode_works_or_is_refused(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    let supported = swapchain.support().unwrap().present_modes;
    assert!(supported.contains(&PresentMode::Vsync));
    for (mode, picture) in [
        (PresentMode::Immediate, "RR RR"),
        (PresentMode::Mailbox, "GG GG"),
        (PresentMode::Vsync, "BB BB"),
    ] {
        let (before, result) = (swapchain.desc(), swapchain.configure(&SMALL.present_mode(mode)));
        if gpu.offers(supported.contains(&mode), &format!("presenting in {mode:?} mode")) {
            result.unwrap();
            assert_eq!(swapchain.desc().present_mode, mode);
        } else {
            refused(result, Unsupported, "configure").says(&format!("{mode:?}"));
            assert_eq!(swapchain.desc(), before);
        }
        (0..4).for_each(|_| show(gpu, &window, &swapchain, picture));
    }
}

fn each_composition_has_its_format_or_is_refused(gpu: &Gpu, system: System) {
    use Format::*;
    let (_window, swapchain) = open(gpu, system, SMALL);
    let support = swapchain.support().unwrap();
    assert!(support.format(Composition::Sdr).is_some());
    let HdrInfo { min_luminance, max_luminance, sdr_white, unit_luminance, .. } = support.hdr;
    assert!(min_luminance < sdr_white && sdr_white <= max_luminance && unit_luminance > 0.0);
    // Each with its formats, and the bytes of a gray of 0.2 in them.
    let half = [0x66, 0x32, 0x66, 0x32, 0x66, 0x32, 0, 0x3C];
    let ten_bits = (3u32 << 30 | 205 << 20 | 205 << 10 | 205).to_le_bytes();
    let cases: [(_, &[Format], &[u8]); 5] = [
        (Composition::Sdr, &[Rgba8Unorm, Bgra8Unorm], &[51, 51, 51, 255]),
        (Composition::SdrLinear, &[Rgba8UnormSrgb, Bgra8UnormSrgb], &[124, 124, 124, 255]),
        (Composition::HdrExtendedLinear, &[Rgba16Float], &half),
        (Composition::HdrDisplayP3Linear, &[Rgba16Float], &half),
        (Composition::Hdr10, &[Rgb10a2Unorm, Bgr10a2Unorm], &ten_bits),
    ];
    for (composition, formats, gray) in cases {
        let result = swapchain.configure(&SMALL.composition(composition));
        if !gpu.offers(support.format(composition).is_some(), &format!("{composition:?} windows")) {
            refused(result, Unsupported, "configure").says(&format!("{composition:?}"));
            continue;
        }
        result.unwrap();
        let mut frame = begin(&swapchain);
        let image = frame.image();
        assert!(
            formats.contains(&image.format())
                && support.format(composition) == Some(image.format())
        );
        frame.window_pass(Color::rgb(0.2, 0.2, 0.2));
        let texel = frame.read_texture(image.region().at(1, 1));
        frame.end().unwrap();
        assert_near(&texel.wait().unwrap(), gray, f64::from(u8::from(image.format().is_srgb())));
    }
}

fn a_transparent_window_passes_its_alpha_on(gpu: &Gpu, system: System) {
    let window = system.window([2, 2], true);
    let swapchain = window.swapchain(gpu, &SMALL).unwrap();
    let supported = swapchain.support().unwrap().alpha_modes;
    for (mode, picture) in [(AlphaMode::Premultiplied, "G. .W"), (AlphaMode::Straight, ".M W.")] {
        let result = swapchain.configure(&SMALL.alpha_mode(mode));
        if !gpu.offers(supported.contains(&mode), &format!("windows with {mode:?} alpha")) {
            refused(result, Unsupported, "configure");
            continue;
        }
        result.unwrap();
        let mut frame = begin(&swapchain);
        let image = frame.image();
        // These colors are the same in RGBA and in BGRA.
        frame.copy_pass().write_texture(&image, &pixels(picture));
        assert_pixels(&end(frame), picture);
        window.assert_shows(gpu, picture);
    }
}

fn stereo_has_a_layer_for_each_eye(gpu: &Gpu, system: System) {
    let (_window, swapchain) = open(gpu, system, SMALL);
    let result = swapchain.configure(&SMALL.stereo(true).depth_format(DEPTH));
    if !gpu.offers(swapchain.support().unwrap().stereo, "stereo windows") {
        refused(result, Unsupported, "configure").says("stereo");
        return;
    }
    result.unwrap();
    let mut frame = begin(&swapchain);
    frame.eye_pass(1, BLUE.into());
    frame.eye_pass(0, RED.into());
    assert_pixels(&end(frame), "RR RR BB BB");
    if gpu.has(Features::MULTIVIEW) {
        let mut frame = begin(&swapchain);
        frame.window_pass(GREEN.into());
        assert_pixels(&end(frame), "GG GG GG GG");
    }
}

fn a_window_takes_one_swapchain_after_another(gpu: &Gpu, system: System) {
    let window = system.window([2, 2], false);
    for picture in ["RR RR", "GG GG"] {
        let swapchain = window.swapchain(gpu, &SMALL).unwrap();
        show(gpu, &window, &swapchain, picture);
        drop(begin(&swapchain));
        drop(swapchain);
        assert!(!window.is_shared());
    }
}

fn window_swapchain_frame_and_device_drop_in_any_order(gpu: &Gpu, system: System) {
    for last in 0..5 {
        let (window, device) =
            (system.window([2, 2], false), Device::new(&gpu.device_desc()).unwrap());
        let swapchain = window.swapchain(&device, &SMALL).unwrap();
        begin(&swapchain).end().unwrap();
        let mut frame = begin(&swapchain);
        frame.window_pass(RED.into());
        let image = frame.image();
        let mut steps: Vec<Box<dyn FnOnce()>> = vec![
            Box::new(|| drop(window)),
            Box::new(|| drop(device)),
            Box::new(|| drop(swapchain)),
            Box::new(|| {
                let pixels = end(frame);
                if gpu.executes() {
                    assert_pixels(&pixels, "RR RR");
                }
            }),
            Box::new(|| drop(image)),
        ];
        steps.rotate_left(last);
        steps.into_iter().for_each(|step| step());
    }
}

fn bad_settings_are_refused(gpu: &Gpu, system: System) {
    let window = system.window([2, 2], false);
    for (kind, desc) in [
        (InvalidArgument, SMALL.frames_in_flight(0)),
        (InvalidArgument, SMALL.frames_in_flight(4)),
        (InvalidArgument, SMALL.samples(3)),
        (Unsupported, SMALL.depth_format(RGBA)),
    ] {
        assert_eq!(window.swapchain(gpu, &desc).unwrap_err().kind(), kind, "{desc:?}");
    }
    show(gpu, &window, &window.swapchain(gpu, &SMALL).unwrap(), "WW WW");
}

fn a_windows_image_is_only_for_the_command_buffer_that_acquired_it(gpu: &Gpu, system: System) {
    let (window, swapchain) = open(gpu, system, SMALL);
    let mut frame = begin(&swapchain);
    let image = frame.image();
    frame.window_pass(RED.into());
    frame.end().unwrap();
    // An offscreen image is a plain texture, which stays readable.
    if window.is_shared() {
        gpu.refuses(InvalidState, "read_texture", |it| it.read_texture(&image)).says("acquired");
        refused(image.resize(1, 1), InvalidState, "resize");
    } else {
        gpu.assert_holds(&image, "RR RR");
    }
}

tests![on each window system: a_frame_reaches_the_screen_the_right_way_up, a_command_buffer_acquires_blits_and_presents, frames_take_their_slots_in_turn, after_a_wait_there_is_a_frame_without_blocking, acquiring_without_blocking_gives_frames_in_time, the_targets_follow_the_windows_size, a_resize_in_the_middle_of_a_frame_is_no_error, a_window_without_area_gives_no_frames_until_it_has_some, a_hidden_window_does_not_stop_the_program, cancelled_failed_and_unpresented_frames_show_nothing, a_frame_without_commands_is_presented, a_frame_can_be_finished_in_the_middle, one_command_buffer_presents_to_several_windows, each_present_mode_works_or_is_refused, each_composition_has_its_format_or_is_refused, a_transparent_window_passes_its_alpha_on, stereo_has_a_layer_for_each_eye, a_window_takes_one_swapchain_after_another, window_swapchain_frame_and_device_drop_in_any_order, bad_settings_are_refused, a_windows_image_is_only_for_the_command_buffer_that_acquired_it];
