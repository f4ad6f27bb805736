package api

import (
	"authforge/admin"
	"authforge/store"
)

type productList struct {
	Products []store.Product `json:"products"`
}

type suspectList struct {
	Licenses []store.Suspect `json:"licenses"`
}

func (c call) createProduct(body partial[store.ProductTerms]) (store.Product, error) {
	return c.Admin.CreateProduct(c.caller, c.appID(), body.applyTo)
}

func (c call) listProducts(none) (productList, error) {
	products, err := c.Admin.Products(c.caller, c.appID())
	return productList{products}, err
}

func (c call) getProduct(none) (store.Product, error) {
	return c.Admin.Product(c.caller, c.appID(), c.param("productId"))
}

func (c call) patchProduct(body partial[store.ProductTerms]) (store.Product, error) {
	return c.Admin.UpdateProduct(c.caller, c.appID(), c.param("productId"), body.applyTo)
}

func (c call) deleteProduct(none) (ok, error) {
	return done(c.Admin.DeleteProduct(c.caller, c.appID(), c.param("productId")))
}

func (c call) listUsers(in admin.UserQuery) (admin.UserPage, error) {
	return c.Admin.Users(c.caller, c.appID(), in)
}

func (c call) getUser(none) (admin.User, error) {
	return c.Admin.User(c.caller, c.appID(), c.param("userId"))
}

func (c call) patchUser(in admin.UserPatch) (admin.User, error) {
	return c.Admin.PatchUser(c.caller, c.appID(), c.param("userId"), in)
}

func (c call) deleteUser(none) (ok, error) {
	return done(c.Admin.DeleteUser(c.caller, c.appID(), c.param("userId")))
}

func (c call) listSessions(in admin.SessionQuery) (admin.SessionPage, error) {
	return c.Admin.Sessions(c.caller, c.appID(), in)
}

func (c call) endSession(none) (ok, error) {
	return done(c.Admin.EndSession(c.caller, c.appID(), c.param("sessionId")))
}

func (c call) listSuspects(none) (suspectList, error) {
	suspects, err := c.Admin.Suspects(c.caller, c.appID())
	return suspectList{suspects}, err
}
