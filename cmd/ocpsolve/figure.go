package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
	"gonum.org/v1/plot/vg"

	"github.com/ocpsolve/ocpsolve/internal/model/lang"
	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

// figureFlags are those of every command that draws.
type figureFlags struct {
	flags  *pflag.FlagSet
	path   string
	report string
	opts   plotting.Options
	// tabled says that a CSV file takes the columns of --show.
	tabled bool
}

func (f *figureFlags) define(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringVar(&f.path, "plot", "", "draw a figure in `FILE`: .svg, .png or .pdf")
	flags.Func("size", "make the figure `WxH` or W in size, such as 17x10cm, 85mm or 3.5in (default 17cm)", f.setSize)
	flags.IntVar(&f.opts.DPI, "dpi", 0, "give a PNG `N` dots per inch (default 300)")
	flags.StringVar(&f.opts.Title, "title", "", "put `TEXT` above the figure")
}

// defineShow adds the flags for figures of trajectories.
func (f *figureFlags) defineShow(flags *pflag.FlagSet) {
	flags.Func("show", "draw the panels in `LIST`, and add them to --csv: names, formulas, \"A and B\", Y:X, Z:Y:X, costate_NAME, "+
		"plan, states, controls, constraints, lets, costates, multipliers, refinement or all; "+
		"each may end in log, in [LO, HI], heatmap, equal or free", f.addShown)
	flags.Func("label", "label an axis, by `NAME=TEXT` such as \"h=Altitude (km)\"; may be repeated", f.addLabel)
}

func (f *figureFlags) defineReport(flags *pflag.FlagSet) {
	flags.StringVar(&f.report, "report", "", "write a report to `FILE.html`, one self-contained page")
}

func (f *figureFlags) setSize(text string) error {
	usage := errors.New("write a width, perhaps a height, and the unit cm, mm, in or pt, as in 17x10cm or 3.5in")
	parts := regexp.MustCompile(`^([\d.]+) *(cm|mm|in|pt)?(?: *[x×] *([\d.]+) *(cm|mm|in|pt)?)?$`).FindStringSubmatch(strings.ToLower(text))
	if parts == nil || parts[2]+parts[4] == "" {
		return usage
	}
	units := map[string]vg.Length{"cm": vg.Centimeter, "mm": vg.Millimeter, "in": vg.Inch, "pt": 1}
	for i, side := range []*vg.Length{&f.opts.Width, &f.opts.Height} {
		number, unit := parts[1+2*i], cmp.Or(parts[2+2*i], parts[4-2*i])
		value, err := strconv.ParseFloat(number, 64)
		if number != "" && (err != nil || value == 0) {
			return usage
		}
		*side = vg.Length(value) * units[unit]
	}
	return nil
}

func (f *figureFlags) addShown(list string) error {
	f.opts.Show = append(f.opts.Show, lang.SplitList(list)...)
	return nil
}

func (f *figureFlags) addLabel(text string) error {
	// The name may be the text of an inequality.
	at := regexp.MustCompile(`[^<>]=`).FindStringIndex(text)
	if at == nil {
		return errors.New("write a name and its label, as in \"h=Altitude (km)\"")
	}
	if f.opts.Labels == nil {
		f.opts.Labels = map[string]string{}
	}
	f.opts.Labels[strings.TrimSpace(text[:at[1]-1])] = strings.TrimSpace(text[at[1]:])
	return nil
}

// add opens the file of --plot, if that is given, for the figure that draw makes.
func (f *figureFlags) add(files *files, draw func(plotting.Options) (*plotting.Figure, error)) error {
	if f.path == "" {
		return f.refuseStrays()
	}
	format, err := f.opts.Format(f.path)
	if err := errors.Join(err, positive(f.flags, "dpi")); err != nil {
		return err
	}
	return files.add(f.path, func(w io.Writer) error {
		drawn, err := draw(f.opts)
		if err != nil {
			return err
		}
		return drawn.Write(w, format)
	})
}

// addCSV opens a file, unless the path is empty, for a solution with the columns of --show.
// It must come before add.
func (f *figureFlags) addCSV(files *files, path string, samples int, solution func() *ocp.Solution) error {
	f.tabled = path != ""
	return files.add(path, func(w io.Writer) error {
		s, show := solution(), f.opts.Show
		if f.path != "" && len(show) > 0 {
			if _, err := plotting.New(s, f.opts); err != nil {
				show = nil // the figure will report the slip, which need not cost the table too
			}
		}
		return s.WriteCSVWith(w, samples, show)
	})
}

// refuseStrays returns an error for a flag that would do nothing without --plot.
func (f *figureFlags) refuseStrays() error {
	names := []string{"size", "dpi"}
	if !f.tabled {
		names = append(names, "show")
	}
	if f.report == "" {
		names = append(names, "title", "label")
	}
	for _, name := range names {
		if f.flags.Changed(name) {
			return fmt.Errorf("--%s is for the figure of --plot, which is not given", name)
		}
	}
	return nil
}

// addReport opens the file of --report, if that is given.
func (f *figureFlags) addReport(files *files, solution func() *ocp.Solution) error {
	// Devices have no extension. Any other is a slip, which might cost a model.
	if extension := strings.ToLower(filepath.Ext(f.report)); extension != "" && extension != ".html" && extension != ".htm" {
		return fmt.Errorf("%s: the name of a report must end in .html", f.report)
	}
	return files.add(f.report, func(w io.Writer) error { return plotting.WriteReport(w, solution(), f.opts) })
}
