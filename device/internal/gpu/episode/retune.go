package episode

import (
	"context"
	"time"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/episode"
)

// retune autotunes whatever the cache holds, and then times a round's stages.
func retune(ctx context.Context, s *gpu.Session, options device.LoadOptions) (gpu.Timings, error) {
	return newEngine(s).(*engine).retune(ctx, episode.Mainnet(), options)
}

func (e *engine) retune(ctx context.Context, shape episode.Shape, options device.LoadOptions) (report gpu.Timings, err error) {
	s := e.session
	e.options = options
	e.cache, e.untried = loadCache(s.Facts, s.Options), gemms(s.Facts, s.Options)
	e.cache.Trying = nil
	if err := e.compile(); err != nil {
		return report, err
	}
	if _, err := e.fit(shape); err != nil {
		return report, err
	}
	if err = e.autotune(ctx, 1); err == nil && s.Options.Kernel != "" {
		err = e.insist(ctx, s.Options.Kernel)
	}
	if err != nil {
		return report, err
	}
	scale := shape.MultiplyAdds() / e.timingCase.shape.MultiplyAdds()
	for _, c := range e.candidates {
		ms := func(of role) float64 { return 1000 * scale * c.median(of).Seconds() }
		report.Kernels = append(report.Kernels, gpu.KernelTiming{Kernel: c.String(), Samples: len(c.samples[upward]), Up: ms(upward), Down: ms(downward), Attention: ms(scoring)})
	}
	report.Kernels, report.Kernel = append(report.Kernels, e.passed...), e.choice.String()
	if len(e.candidates) > 0 {
		report.Stages, err = e.timeStages(ctx, shape)
	}
	return report, err
}

// timeStages plays one round, as all of an episode's are alike, and times each launch.
func (e *engine) timeStages(ctx context.Context, shape episode.Shape) (all []gpu.Stage, err error) {
	rounds := float64(shape.Rounds)
	shape.Rounds = 1
	if err := e.layOut(shape); err != nil {
		return nil, err
	}
	var p profile
	e.launcher.profile = &p
	defer func() { e.launcher.profile = nil }()
	_, err = e.play(ctx, trialOf(shape), 0, e.options)
	var total time.Duration
	for _, took := range p {
		total += took
	}
	for i, took := range p {
		all = append(all, gpu.Stage{Name: stage(i).String(), Time: 1000 * rounds * took.Seconds(), Share: float64(took) / float64(max(total, 1))})
	}
	return all, err
}
