"""The inputs that are solved for: assets, par coupons, faces and an endogenous barrier."""
