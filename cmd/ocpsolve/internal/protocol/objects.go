package protocol

import (
	"fmt"

	"github.com/ocpsolve/ocpsolve/internal/fileio/jsonform"
)

// Numbers that are not finite are null in JSON.
type (
	float  = jsonform.Float
	floats = jsonform.Floats
)

// handle is the number by which a client knows an object. None is used twice, and zero never.
type handle int

// objects holds the models, solutions and all else that the client has not released.
type objects struct {
	last handle
	all  map[handle]any // find gives each its type back
}

func (o *objects) add(object any) handle {
	if o.all == nil {
		o.all = map[handle]any{}
	}
	o.last++
	o.all[o.last] = object
	return o.last
}

// find returns an object of the type T, which messages call kind.
func find[T any](c *call, kind string, h handle) (*T, error) {
	object, ok := c.objects.all[h].(*T)
	switch {
	case h == 0:
		return nil, coded{codeParams, fmt.Errorf("the param %q is missing", kind)}
	case !ok:
		return nil, coded{codeParams, fmt.Errorf("there is no %s %d", kind, h)}
	}
	return object, nil
}

type releaseParams struct {
	Handles []handle `json:"handles"`
}

type released struct {
	Left int `json:"left"`
}

func release(c *call, p *releaseParams) (released, error) {
	for _, h := range p.Handles {
		delete(c.objects.all, h)
	}
	return released{len(c.objects.all)}, nil
}

func plain(columns map[string]floats) map[string][]float64 {
	all := make(map[string][]float64, len(columns))
	for name, values := range columns {
		all[name] = values
	}
	return all
}

func rowsOf(rows [][]float64) []floats {
	all := make([]floats, len(rows))
	for i, row := range rows {
		all[i] = row
	}
	return all
}
