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

	"github.com/ocpsolve/ocpsolve/ocp"
	"github.com/ocpsolve/ocpsolve/plotting"
)

// figureFlags are those of every command that draws.
type figureFlags struct {
	flags  *pflag.FlagSet
	path   string
	report string
	opts   plotting.Options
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
	flags.Func("show", "draw only the panels in `LIST`: names, costate_NAME, hamiltonian, Y:X, "+
		"plan, states, controls, constraints, costates, multipliers, refinement or all", f.addShown)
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

// addShown splits a list at the commas outside brackets, which a formula may have.
func (f *figureFlags) addShown(list string) error {
	depth := 0
	f.opts.Show = append(f.opts.Show, strings.FieldsFunc(list, func(r rune) bool {
		depth += strings.Count(string(r), "(") - strings.Count(string(r), ")")
		return r == ',' && depth == 0
	})...)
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

// refuseStrays returns an error for a flag that would do nothing without --plot.
func (f *figureFlags) refuseStrays() error {
	names := []string{"size", "dpi", "show"}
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
