// Package graph answers the operations of schema.graphqls. It knows nothing of HTTP.
package graph

//go:generate go tool gqlgen generate

import (
	"context"
	"errors"
	"runtime/debug"
	"sync"
	"time"

	"github.com/99designs/gqlgen/graphql"
	"github.com/99designs/gqlgen/graphql/executor"
	"github.com/99designs/gqlgen/graphql/handler/extension"
	"github.com/99designs/gqlgen/graphql/handler/lru"
	"github.com/hashicorp/go-hclog"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"

	"trailkeep/graph/internal/generated"
	"trailkeep/internal/alert/rule"
	"trailkeep/internal/auth/access"
	"trailkeep/internal/base/fair"
	"trailkeep/internal/base/problem"
	"trailkeep/internal/config/settings"
	"trailkeep/internal/server/live"
	"trailkeep/internal/server/readlog"
	"trailkeep/internal/server/status"
	"trailkeep/internal/store"
)

// Options are what an API needs.
type Options struct {
	Store *store.Store
	// Settings is read once, by New. Only the retention is followed afterwards.
	Settings settings.Settings
	Logger   hclog.Logger
	// Health answers Query.health. Nil makes that UNAVAILABLE.
	Health func(context.Context, access.Scope) (status.Report, error)
	// Rule gives the rule in force that has an ID, or nil. It may be nil itself.
	Rule func(id string) *rule.Rule
	// CPU gives the turns for work that never blocks. Nil means no waiting.
	CPU *fair.Pool
	// Reserve is called before each read, and may refuse it. Nil refuses none.
	Reserve func(fair.Caller, *readlog.Read) error
}

// operationLimits bound one operation. Each is the setting of the same name, and is above zero.
type operationLimits struct {
	queryTokens, queryDepth, queryCost int
	queryTimeout                       time.Duration
	filterConditions                   int
	pageSize                           int
	replyBytes                         int
}

// API prepares and runs operations. It is safe for concurrent use.
type API struct {
	store *store.Store
	// rules gives the access rules of the moment, as the retention can change while a server runs.
	rules  func() access.Rules
	limits operationLimits
	// health, rule, cpu and reserve are as in Options.
	health  func(context.Context, access.Scope) (status.Report, error)
	rule    func(id string) *rule.Rule
	cpu     *fair.Pool
	reserve func(fair.Caller, *readlog.Read) error

	feed      *live.Feed
	executor  *executor.Executor
	documents documentCache
	// fields has a turn for each field of Query that is being answered, and deliveries one for each
	// event of a subscription. They are separate so that slow queries do not delay events.
	fields, deliveries *fair.Pool
}

// removeDefer takes @defer out of the schema. No transport sends a reply in parts, so deferred fields would be lost.
var removeDefer = sync.OnceFunc(func() {
	delete(generated.NewExecutableSchema(generated.Config{}).Schema().Directives, "defer")
})

// New makes an API. It starts nothing.
func New(o Options) *API {
	removeDefer()
	given := o.Settings.Gateway.Limits
	// With more turns here than at the store, the store stays busy while other replies are being built.
	turns := 2 * (given.Reads() + 1)
	a := &API{
		store: o.Store,
		rules: o.Settings.Rules,
		limits: operationLimits{
			queryTokens:      given.QueryTokens,
			queryDepth:       given.QueryDepth,
			queryCost:        given.QueryCost,
			queryTimeout:     given.QueryTimeout,
			filterConditions: given.FilterConditions,
			pageSize:         given.PageSize,
			replyBytes:       given.ReplyBytes,
		},
		health:     o.Health,
		rule:       o.Rule,
		cpu:        o.CPU,
		reserve:    o.Reserve,
		documents:  documentCache{lru.New[*ast.QueryDocument](cachedDocuments)},
		fields:     fair.NewPool("queries", turns),
		deliveries: fair.NewPool("deliveries", turns),
	}
	a.feed = live.New(live.Options{
		Store:        o.Store,
		Rules:        a.rules,
		Logger:       o.Logger,
		Backlog:      given.SubscriptionBacklog,
		StoreTimeout: given.QueryTimeout,
		CPU:          o.CPU,
	})
	a.executor = newExecutor(a.documents, o.Logger)
	return a
}

func newExecutor(documents documentCache, logger hclog.Logger) *executor.Executor {
	e := executor.New(generated.NewExecutableSchema(generated.Config{
		Resolvers:  resolvers{},
		Directives: generated.DirectiveRoot{Reservable: reservable},
	}))
	e.Use(extension.Introspection{})
	e.SetQueryCache(documents)
	e.AroundRootFields(aroundRootField)
	e.AroundFields(aroundField)
	e.SetErrorPresenter(presentError)
	e.SetRecoverFunc(func(_ context.Context, cause any) error {
		logger.Error("a resolver panicked", "cause", cause, "stack", string(debug.Stack()))
		return problem.New(problem.Unavailable, "the gateway could not answer: its log has the cause")
	})
	return e
}

// presentError gives each error its code. A resolver's error already has one, so an error without
// a code comes from reading the operation's arguments.
func presentError(ctx context.Context, err error) *gqlerror.Error {
	return withCode(graphql.DefaultErrorPresenter(ctx, err))
}

func withCode(located *gqlerror.Error) *gqlerror.Error {
	known, ok := errors.AsType[*problem.Error](located)
	if !ok {
		known = problem.New(problem.BadInput, "%s", located.Message)
	}
	shown := known.GraphQL()
	shown.Path = located.Path
	shown.Locations = located.Locations
	return shown
}

const (
	cachedDocuments     = 200
	cachedDocumentBytes = 4 << 10
)

// documentCache keeps validated documents, but no long ones.
type documentCache struct {
	graphql.Cache[*ast.QueryDocument]
}

func (c documentCache) Add(ctx context.Context, text string, document *ast.QueryDocument) {
	if len(text) <= cachedDocumentBytes {
		c.Cache.Add(ctx, text, document)
	}
}

type resolvers struct{}

func (resolvers) Query() generated.QueryResolver                     { return queryResolver{} }
func (resolvers) Subscription() generated.SubscriptionResolver       { return subscriptionResolver{} }
func (resolvers) EventConnection() generated.EventConnectionResolver { return connectionResolver{} }
func (resolvers) Event() generated.EventResolver                     { return eventResolver{} }
func (resolvers) Alert() generated.AlertResolver                     { return alertResolver{} }
func (resolvers) User() generated.UserResolver                       { return userResolver{} }
func (resolvers) Resource() generated.ResourceResolver               { return resourceResolver{} }
